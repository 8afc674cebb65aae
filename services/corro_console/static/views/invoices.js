// A month's statement of fees: a member's own, or for supervision everybody's.

import { fill, h } from "../dom.js";
import { attempt, field, form, submit } from "../forms.js";
import { number, price, t } from "../language.js";
import { button, panel, table } from "../parts.js";
import { download, get, today } from "../venue.js";

export function invoices(signal) {
  const found = h("div");
  async function show({ month }) {
    const save = ({ member }) => button(t("Download"), member, () => attempt(download(`invoice-${month}-${member}.csv`, "invoices/csv", { month, member })));
    const columns = [
      [t("Member"), (each) => each.member],
      [t("Trades"), (each) => number(each.trades), "number"],
      [t("Turnover"), (each) => price(each.value), "number"],
      [t("Trade fees"), (each) => price(each.trade_fees), "number"],
      [t("Order fees"), (each) => price(each.order_fees), "number"],
      [t("Total"), (each) => `${price(each.total)} ${each.currency}`, "number.strong"],
      [t("Actions"), save, "actions"],
    ];
    const statements = await get("invoices", { month });
    const isOpen = statements.some((each) => !each.final);
    if (!signal.aborted) fill(found, table(columns, statements, t("There is nothing to charge for.")), isOpen && h("p.hint", t("The month has not ended, so this is provisional.")));
  }
  const month = field({ name: "month", label: t("Month"), kind: "month", value: today().slice(0, 7), required: true });
  return panel(t("Invoices"), [h("div.inline", form(month, submit(t("Show")), show)), found]);
}
