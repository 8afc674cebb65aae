// Off-book reports: making one, and those that wait.

import { fill, h } from "../dom.js";
import { ask, attempt, field, form, submit } from "../forms.js";
import { number, price, t, word } from "../language.js";
import { button, link, loaded, table } from "../parts.js";
import { get, newId, venue } from "../venue.js";

const SINGLE_CLIENT = { name: "single_client", label: t("It is for a single client"), kind: "flag", required: true };
const OWN_FIELDS = {
  block: [SINGLE_CLIENT],
  vwap: [
    { name: "from", label: t("From"), kind: "time", required: true },
    { name: "to", label: t("To"), kind: "time", required: true },
  ],
  option: [
    { name: "strike", label: t("Strike"), kind: "price", required: true },
    { name: "contract_quantity", label: t("Contract quantity"), kind: "whole", required: true },
  ],
  special: [],
  authorised: [{ name: "ground", label: t("Ground"), options: ["size", "merger", "reorganisation", "dispute", "linked_contracts", "other"] }],
};

export function reportForm(send) {
  const own = h("div.fields");
  const shared = [
    { name: "kind", label: t("Kind"), options: Object.keys(OWN_FIELDS) },
    { name: "symbol", label: t("Instrument"), kind: "symbol", required: true },
    { name: "side", label: t("Side"), options: ["buy", "sell"] },
    { name: "counterparty", label: t("Counterparty"), required: true },
    { name: "quantity", label: t("Quantity"), kind: "whole", required: true },
    { name: "price", label: t("Price"), kind: "price" },
    { name: "client", label: t("Client code"), kind: "whole" },
  ];
  const element = form([h("div.fields", shared.map(field)), own], submit(t("Report")), async (given) => {
    const [event] = (await send({ do: "report", id: newId(), ...given })).events;
    return event.awaits ? t("Reported. It awaits: {0}.", word(event.awaits)) : t("The trade is made.");
  });
  const show = () => fill(own, OWN_FIELDS[element.elements.kind.value].map(field));
  element.elements.kind.addEventListener("change", show);
  show();
  return element;
}

export function reportTable(reports, actions, nothing) {
  const party = (role) => (report) => (report.side === role ? report.member : report.counterparty);
  const columns = [
    [t("Instrument"), (report) => link(report.symbol)],
    [t("Kind"), (report) => word(report.kind)],
    [t("Buyer"), party("buy")],
    [t("Seller"), party("sell")],
    [t("Price"), (report) => price(report.price), "number"],
    [t("Quantity"), (report) => number(report.quantity), "number"],
    [t("Awaits"), (report) => word(report.awaits), "wide"],
    [t("Actions"), actions, "actions"],
  ];
  return table(columns, reports, nothing);
}

export function waitingReports(signal, send) {
  function actions({ symbol, member, id, kind, awaits, quantity, price: at }) {
    if (member === venue.user.member) return button(t("Withdraw"), id, () => attempt(send({ do: "withdraw", symbol, id })));
    const which = { symbol, reporter: member, report: id };
    const text = `${symbol}: ${t("{0} at {1}", number(quantity), price(at))}`;
    const confirm = () =>
      ask(t("Confirm the trade"), text, kind === "block" ? [SINGLE_CLIENT] : [], t("Confirm"), (given) => send({ do: "confirm", id: newId(), ...which, ...given }));
    const decline = () => attempt(send({ do: "decline", ...which }));
    return awaits === "confirmation" && [button(t("Confirm"), `confirm ${id}`, confirm), button(t("Decline"), `decline ${id}`, decline)];
  }
  return loaded(signal, () => get("reports"), (reports) => reportTable(reports, actions, t("No report is waiting.")));
}
