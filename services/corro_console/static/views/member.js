// A member's desk: the ticket, its orders and fills, off-book reports, and its own figures.

import { fill, h, soon } from "../dom.js";
import { ask, attempt, field } from "../forms.js";
import { number, percent, price, t, time, typed, word } from "../language.js";
import { button, empty, link, loaded, panel, side, table, tag } from "../parts.js";
import { get, memberLine, path, venue } from "../venue.js";
import { reportForm, waitingReports } from "./reports.js";
import { sendConfirmed, ticket } from "./ticket.js";

/** The member's line, and its open orders in one instrument or in all. Whatever is put in `live` follows its reports. */
export function desk(signal, symbol) {
  const live = [];
  const send = memberLine(signal, soon(() => signal.aborted || live.forEach((each) => each.refresh())));
  const columns = [
    [t("Time"), (order) => time(order.at), "wide"],
    [t("Instrument"), (order) => link(order.symbol)],
    [t("Side"), (order) => side(order.side)],
    [t("Price"), (order) => (order.price ? price(order.price) : word(order.type)), "number"],
    [t("Left"), (order) => number(order.open), "number"],
    [t("Filled"), (order) => number(order.filled), "number"],
    [t("Actions"), (order) => orderActions(order, send), "actions"],
  ];
  const query = { status: "open", symbol, newest_first: true, limit: 200 };
  const orders = loaded(signal, () => get("orders", query), ({ items }) => table(columns, items, t("You have no open orders.")));
  const cancelAll = () => ask(t("Cancel all"), t("All these orders will be cancelled."), [], t("Confirm"), () => send({ do: "cancel_all", symbol }));
  live.push(orders);
  return { send, live, orders: panel(t("Your orders"), orders, button(t("Cancel all"), "all", cancelAll)) };
}

function orderActions(order, send) {
  const which = { symbol: order.symbol, id: order.id };
  const fields = [
    { name: "quantity", label: t("Total quantity"), kind: "whole", value: order.quantity, required: true },
    ...(order.price ? [{ name: "price", label: t("Price"), kind: "decimal", value: typed(order.price), required: true }] : []),
  ];
  const change = async (given) => sendConfirmed(await get(path`instruments/${order.symbol}`), { do: "modify", ...which, ...given }, send);
  const modify = () => ask(t("Modify the order"), t("Only a lower quantity keeps its place in the queue."), fields, t("Modify"), change);
  return [
    order.type !== "nav" && !order.block_quantity && button(t("Modify"), `modify ${order.number}`, modify),
    button(t("Cancel"), `cancel ${order.number}`, () => attempt(send({ do: "cancel", ...which }))),
  ];
}

function fills(signal, send) {
  const consent = (trade) => () =>
    ask(t("Cancel the trade {0}", trade.trade_id), t("It is cancelled only if the other party and supervision agree."), [], t("Consent"), () =>
      send({ do: "consent", symbol: trade.symbol, trade_id: trade.trade_id }),
    );
  const kind = (trade) => (trade.event === "fill" ? word(trade.kind) : tag(trade.quantity ? "amended" : "cancelled", "halted"));
  const columns = [
    [t("Time"), (trade) => time(trade.at)],
    [t("Instrument"), (trade) => link(trade.symbol)],
    [t("Side"), (trade) => side(trade.side)],
    [t("Price"), (trade) => price(trade.price), "number"],
    [t("Quantity"), (trade) => number(trade.quantity), "number"],
    [t("Kind"), kind, "wide"],
    [t("Trade"), (trade) => trade.trade_id, "wide"],
    [t("Actions"), (trade) => trade.event === "fill" && button(t("Ask to cancel"), trade.trade_id + trade.side, consent(trade)), "actions"],
  ];
  const show = ({ items }) => table(columns, items.map((report) => report.event), t("You have no fills yet."));
  return loaded(signal, () => get("trades", { newest_first: true, limit: 100 }), show);
}

/** Presence and order-to-trade ratios: the signed-in member's, or for supervision everybody's. */
export function figures(signal, everybody) {
  const who = [[t("Instrument"), (each) => link(each.symbol)], ...(everybody ? [[t("Member"), (each) => each.member]] : [])];
  const standing = (each) =>
    "met" in each ? tag(each.met ? "met" : "not_met") : each.duty === "lifted" ? tag("lifted") : tag(each.quoting ? "quoting" : "not_quoting");
  const presence = [...who, [t("Role"), (each) => word(each.role), "wide"], [t("Presence"), (each) => percent(each.percent), "number"], [t("Status"), standing]];
  const ratios = [...who, [t("By number"), (each) => price(each.by_number), "number"], [t("By volume"), (each) => price(each.by_volume), "number"]];
  const of = (all, name) => all.filter((each) => [name, `live_${name}`].includes(each.event));
  const worst = (all) => of(all, "otr").sort((a, b) => b.by_number - a.by_number).slice(0, 100);
  const show = (all) =>
    h(
      everybody ? "div.halves" : "div.stack",
      panel(t("Presence"), table(presence, of(all, "presence").slice(0, 200), t("No agreement is being measured."))),
      panel(t("Order-to-trade ratios"), table(ratios, worst(all), t("They are given once a minute, after the first order."))),
    );
  return loaded(signal, () => get("figures"), show, 5000);
}

export function member(signal) {
  const { send, live, orders } = desk(signal);
  const [slot, chooser] = [h("div"), field({ label: t("Instrument"), kind: "symbol", value: venue.tickers.keys().next().value })];
  const input = chooser.querySelector("input");
  let leaving = null;
  function choose() {
    leaving?.abort();
    leaving = new AbortController();
    const life = AbortSignal.any([signal, leaving.signal]);
    fill(slot, venue.tickers.has(input.value) ? ticket(life, input.value, send) : empty(t("Choose a listed instrument.")));
  }
  input.addEventListener("input", choose);
  choose();
  const [traded, reports] = [fills(signal, send), waitingReports(signal, send)];
  live.push(traded, reports);
  const report = venue.user.role === "member" && panel(t("Off-book reports"), [reports, h("details", h("summary", t("Report a trade")), reportForm(send))]);
  return [
    h("div.heading", h("h1", t("Trading"))),
    h("div.columns.aside-first", h("aside.stack", panel(t("Order ticket"), [chooser, slot])), h("div.stack", orders, panel(t("Your fills"), traded), report, figures(signal, false))),
  ];
}
