// All members' orders and trades.

import { fill, h } from "../dom.js";
import { field, form, submit } from "../forms.js";
import { number, price, t, word } from "../language.js";
import { link, loaded, paged, panel, table, tag, when } from "../parts.js";
import { power } from "../powers.js";
import { get, path, today, venue } from "../venue.js";
import { ORDER_COLUMNS } from "./blotter.js";
import { everyMember } from "./members.js";

const PAGE = { newest_first: true, limit: 50 };

export function search(signal) {
  const [orders, trades] = [h("div"), h("div")];
  const orderColumns = [...ORDER_COLUMNS, [t("Member"), (order) => order.member], [t("Order"), (order) => h("a", { href: path`#/auditor/${order.number}` }, order.id)]];
  const correct = ({ at, symbol, trade_id, quantity }) => at.startsWith(today()) && quantity > 0 && ["cancel_trade", "amend_trade"].map((each) => power(each, { symbol, trade_id }));
  const tradeColumns = [
    [t("Time"), (trade) => when(trade.at)],
    [t("Instrument"), (trade) => link(trade.symbol)],
    [t("Price"), (trade) => price(trade.price), "number"],
    [t("Quantity"), (trade) => number(trade.quantity), "number"],
    [t("Buyer"), (trade) => trade.buyer],
    [t("Seller"), (trade) => trade.seller],
    [t("Kind"), (trade) => (trade.correction ? tag(trade.correction, "halted") : word(trade.kind))],
    [t("Trade"), (trade) => trade.trade_id],
    ...(venue.user.role === "supervisor" ? [[t("Actions"), correct, "actions"]] : []),
  ];
  let leaving;
  function find({ member, symbol, status, id }) {
    leaving?.abort();
    leaving = new AbortController();
    const life = AbortSignal.any([signal, leaving.signal]);
    fill(orders, paged(life, (after) => get("orders", { ...PAGE, member, symbol, status, id, after }), (items) => table(orderColumns, items, t("There are no orders."))));
    fill(trades, paged(life, (after) => get("supervision/trades", { ...PAGE, member, symbol, after }), (items) => table(tradeColumns, items, t("There have been no trades."))));
  }
  const fields = [
    { name: "member", label: t("Member"), kind: "member" },
    { name: "symbol", label: t("Instrument"), kind: "symbol" },
    { name: "status", label: t("Status"), options: [["", ""], "open", "filled", "cancelled"] },
    { name: "id", label: t("Order id") },
  ];
  loaded(signal, everyMember, () => null);
  find({});
  return [
    h("div.heading", h("h1", t("Orders and trades"))),
    h("div.stack", panel(t("Filters"), h("div.inline", form(fields.map(field), submit(t("Search")), find))), panel(t("Orders"), orders), panel(t("Trades"), trades)),
  ];
}
