// A fund manager's page.

import { h } from "../dom.js";
import { ask, field, form, submit } from "../forms.js";
import { day, number, price, shortDate, t } from "../language.js";
import { button, link, loaded, panel, side, table } from "../parts.js";
import { get, path, post, today, venue } from "../venue.js";
import { requests } from "./corrections.js";

async function reportNav(given) {
  const { items } = await get(path`instruments/${given.symbol}/events`, { event: "nav", newest_first: true, limit: 100 });
  const earlier = items.find(({ date }) => date === given.date);
  const text = earlier && t("{0} was already reported for this date. Its trades keep that price; only supervision can correct them.", price(earlier.price));
  if (text && !(await ask(t("Is this right?"), text, [], t("Yes, it is right")))) return null;
  try {
    await post("navs", given);
  } catch (error) {
    if (error.reason !== "needs_confirmation") throw error;
    if (!(await ask(t("Is this right?"), error.message, [], t("Yes, it is right"), () => post("navs", { ...given, confirmed: true })))) throw error;
  }
  return t("Reported: {0} for {1}.", price(given.price), shortDate(given.date));
}

export function funds(signal) {
  const refuse = ({ symbol, member, id }) => () =>
    ask(t("Refuse the order"), null, [{ name: "note", label: t("Reason"), required: true }], t("Refuse"), (given) => post("navs/refuse", { symbol, member, id, ...given }));
  const columns = [
    [t("Date"), (order) => day(order.at)],
    [t("Instrument"), (order) => link(order.symbol)],
    [t("Member"), (order) => order.member],
    [t("Side"), (order) => side(order.side)],
    [t("Quantity"), (order) => number(order.open), "number"],
    [t("Actions"), (order) => button(t("Refuse"), order.number, refuse(order)), "actions"],
  ];
  const fund = [...venue.tickers.values()].find((each) => each.segment === "funds");
  const fields = [
    { name: "symbol", label: t("Instrument"), kind: "symbol", value: fund?.symbol, required: true },
    { name: "date", label: t("Date"), kind: "date", value: today(), required: true },
    { name: "price", label: t("Net asset value"), kind: "price", required: true },
  ];
  const report = form(h("div.fields", fields.map(field)), submit(t("Report")), reportNav);
  const orders = loaded(signal, () => get("navs/orders"), (found) => table(columns, found, t("No order is waiting for a NAV.")), 2000);
  return [
    h("div.heading", h("h1", t("Funds"))),
    requests(signal, ({ do: command, ...fields }) => post(`requests/${command}`, fields), 2000),
    h("div.columns.aside-first", h("aside.stack", panel(t("Report a NAV"), report)), panel(t("Waiting orders"), orders)),
  ];
}
