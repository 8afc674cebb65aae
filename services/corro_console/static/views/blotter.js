// A member's own orders, fills and positions.

import { h } from "../dom.js";
import { ask, attempt, field, form, submit } from "../forms.js";
import { LABELS } from "../labels.js";
import { number, price, shortDate, t, time, word } from "../language.js";
import { button, link, loaded, paged, side, table, tag, when } from "../parts.js";
import { get, path } from "../venue.js";
import { askToCorrect } from "./corrections.js";
import { sendConfirmed } from "./ticket.js";

const PAGE = 100;
const FOR_AUCTIONS = { at_open: t("At the open"), at_close: t("At the close"), auction_only: t("Auctions only") };
const note = (text) => text && h("small", ` ${text}`);
const conditions = (order) => [
  order.stop_price ? t("stop {0}", price(order.stop_price)) : FOR_AUCTIONS[order.execution],
  order.waiting && t("not yet in the book"),
  ...["post_only", "good_till_cancelled"].map((name) => order[name] && LABELS[name]),
  order.expire_time && `${LABELS.expire_time} ${shortDate(order.expire_time.slice(0, 10))} ${time(order.expire_time)}`,
];
const limit = (order) => (order.price ? price(order.price) : word(order.type === "stop" ? "market" : order.type));
const TERMS = [
  [t("Time"), (each) => when(each.at)],
  [t("Instrument"), (each) => link(each.symbol)],
  [t("Side"), (each) => side(each.side)],
  [t("Price"), (each) => [limit(each), note(conditions(each).filter(Boolean).join(" · "))], "number"],
];
const standing = (order) => (order.status === "cancelled" && order.cancel_reason !== "member" ? word(order.cancel_reason) : word(order.status));

export const ORDER_COLUMNS = [
  ...TERMS,
  [t("Quantity"), (order) => number(order.quantity), "number"],
  [t("Filled"), (order) => number(order.filled), "number"],
  [t("Status"), standing],
];

/** `changed` is given each new list. */
export function openOrders(signal, send, changed) {
  const actions = (order) => [
    order.type !== "nav" && !order.block_quantity && button(t("Modify"), `modify ${order.number}`, (event) => edit(event.target.closest("tr"), order)),
    button(t("Cancel"), `cancel ${order.number}`, () => attempt(send({ do: "cancel", symbol: order.symbol, id: order.id }))),
  ];
  const columns = [...TERMS, [t("Remaining"), (order) => number(order.open), "number"], [t("Filled"), (order) => number(order.filled), "number"], [t("Actions"), actions, "actions"]];
  const cancelAll = () => ask(t("Cancel all"), t("All these orders will be cancelled."), [], t("Confirm"), () => send({ do: "cancel_all" }));

  function edit(row, order) {
    const leave = () => {
      editor.replaceWith(row);
      element.refresh();
    };
    const fields = [
      { name: "quantity", label: t("Total quantity"), kind: "whole", value: order.quantity, required: true },
      ...(order.price ? [{ name: "price", label: t("Price"), kind: "price", value: order.price, required: true }] : []),
    ];
    const change = async (given) => {
      const ends = t("{0} have traded already, so a total of {1} cancels the rest.", number(order.filled), number(given.quantity));
      if (given.quantity <= order.filled && !(await ask(t("Is this right?"), ends, [], t("Yes, it is right")))) return;
      const terms = await get(path`instruments/${order.symbol}`);
      if (await sendConfirmed(terms, { do: "modify", symbol: order.symbol, id: order.id, ...given }, send)) leave();
    };
    const content = [h("p", link(order.symbol), " ", side(order.side), h("small", t("Only a lower quantity keeps its place in the queue."))), fields.map(field)];
    const editing = form(content, [button(t("Back"), "back", leave), submit(t("Save"), "small")], change, order.symbol);
    const editor = h("tr.editing", { onkeydown: (event) => event.key === "Escape" && leave() }, h("td", { colspan: columns.length }, editing));
    row.replaceWith(editor);
    editing.elements.quantity.select();
    editing.elements.quantity.focus();
  }

  async function fetch() {
    const { items } = await get("orders", { status: "open", newest_first: true, limit: 200 });
    changed(items);
    return items;
  }
  const show = (items) => [table(columns, items, t("You have no open orders.")), items.length > 1 && h("div.buttons", button(t("Cancel all"), "all", cancelAll))];
  const element = loaded(signal, fetch, show);
  return element;
}

export function orderHistory(signal) {
  return paged(signal, (after) => get("orders", { newest_first: true, limit: PAGE, after }), (items) => table(ORDER_COLUMNS, items, t("There are no orders.")));
}

export function fills(signal, send) {
  function show(items) {
    const trades = items.map((report) => report.event);
    const latest = new Map(trades.toReversed().map((trade) => [trade.trade_id + trade.side, trade]));
    const columns = [
      ...TERMS,
      [t("Quantity"), (trade) => h(latest.get(trade.trade_id + trade.side) === trade ? "span" : "del", number(trade.quantity)), "number"],
      [t("Kind"), (trade) => (trade.event === "fill" ? word(trade.kind) : tag(trade.quantity ? "amended" : "cancelled", "halted"))],
      [t("Trade"), (trade) => trade.trade_id],
      [t("Actions"), (trade) => latest.get(trade.trade_id + trade.side) === trade && askToCorrect(trade, send), "actions"],
    ];
    return table(columns, trades, t("You have no fills yet."));
  }
  return paged(signal, (after) => get("trades", { newest_first: true, limit: PAGE, after }), show);
}

export function positions(signal) {
  const columns = [
    [t("Instrument"), (each) => link(each.symbol)],
    [t("Bought"), (each) => number(each.bought), "number"],
    [t("Sold"), (each) => number(each.sold), "number"],
    [t("Net"), (each) => h(`span.${each.net > 0 ? "up" : each.net < 0 ? "down" : ""}`, number(each.net)), "number.strong"],
    [t("Average buy price"), (each) => price(each.average_buy_price), "number"],
    [t("Average sell price"), (each) => price(each.average_sell_price), "number"],
  ];
  const show = (found) => [
    found.max_daily_value !== null && h("p.hint", t("{0} is left of your daily limit of {1}.", price(found.daily_value_left), price(found.max_daily_value))),
    table(columns, found.positions, t("You have not traded today.")),
  ];
  return loaded(signal, () => get("positions"), show, 10_000);
}
