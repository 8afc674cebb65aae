// An order ticket that offers only what its instrument takes. It warns of a rule, and leaves refusing to the venue.

import { fill, h } from "../dom.js";
import { ask, field, form, submit } from "../forms.js";
import { amount, number, price, t, typed, word } from "../language.js";
import { figureSoFar } from "../numbers.js";
import { loaded } from "../parts.js";
import { get, newId, path } from "../venue.js";

const ONE = 1e6;
const UNUSUAL_VALUE = 1e6;
const REPEAT_MS = 700;
const units = (value) => Math.round(Number(value) * ONE);

/** The element has `prepare(side, price, quantity)`, which fills it in and sends nothing. */
export function ticket(signal, symbol, send) {
  let terms, advise, prepare;
  // The form is made again only when what it offers changes, and not with each new range.
  async function offer() {
    terms = await get(path`instruments/${symbol}`);
    advise?.();
    return [terms.order_types, terms.features, terms.kind];
  }
  function show() {
    const made = ticketForm(() => terms, send);
    ({ advise, prepare } = made);
    return made.element;
  }
  return Object.assign(loaded(signal, offer, show, 2000), { prepare: (...given) => prepare?.(...given) });
}

function tickAt(terms, limit) {
  return units((terms.ticks.findLast(([start]) => units(start) <= limit) ?? terms.ticks[0])[1]);
}

function onTick(terms) {
  const last = units(terms.dynamic_price);
  const tick = tickAt(terms, last);
  return (Math.max(Math.round(last / tick), 1) * tick) / ONE;
}

function conditions({ features, kind }) {
  const executions = [["ioc", t("Immediate or cancel")], ["fok", t("Fill or kill")], ["at_open", t("At the open")], ["at_close", t("At the close")], ["auction_only", t("Auctions only")]].filter(([name]) => features.includes(name));
  const prevention = [["", t("None")], "reject_incoming", "cancel_resting", "cancel_both"];
  const all = [
    [executions.length, { name: "execution", label: t("Execution"), options: [["", t("None")], ...executions] }],
    [true, { name: "valid_until", label: t("Valid until"), kind: "date" }],
    [features.includes("expire_time"), { name: "expire_time", label: t("Expires at"), kind: "time" }],
    [features.includes("min_quantity"), { name: "min_quantity", label: t("Minimum quantity"), kind: "whole" }],
    [features.includes("iceberg"), { name: "peak", label: t("Iceberg peak"), kind: "whole" }],
    [features.includes("combined_block"), { name: "block_quantity", label: t("Hidden block quantity"), kind: "whole" }],
    [features.includes("self_trade") || features.includes("self_trade_by"), { name: "self_trade", label: t("Self-trade prevention"), options: prevention }],
    [features.includes("self_trade_by"), { name: "self_trade_by", label: t("Prevent at the match, by"), options: [["", t("None")], "member", "client"] }],
    [true, { name: "client", label: t("Client code"), kind: "whole" }],
    [features.includes("post_only"), { name: "post_only", label: t("Post only"), kind: "flag" }],
    [features.includes("good_till_cancelled"), { name: "good_till_cancelled", label: t("Good till cancelled"), kind: "flag" }],
    [features.includes("hidden"), { name: "hidden", label: t("Hidden"), kind: "flag" }],
    [features.includes("retail_liquidity"), { name: "retail", label: t("For a retail client"), kind: "flag" }],
    [kind === "hedge_fund", { name: "first_subscription", label: t("First subscription"), kind: "flag" }],
  ];
  return all.filter(([offered]) => offered).map(([, each]) => field(each));
}

function warnings(terms, side, quantity, limit, isStop) {
  const tick = tickAt(terms, limit);
  return [
    quantity % terms.lot > 0 && t("The lot is {0}.", number(terms.lot)),
    limit % tick > 0 && t("This price is not on the {0} tick.", price(tick / ONE)),
    limit > 0 && !isStop && (side === "buy" ? limit > units(terms.static_high) : limit < units(terms.static_low)) && t("This price is outside the static range."),
  ].filter(Boolean);
}

/** Sends an order or a modification, after a second confirmation if its value is unusual or needs one (7/2017 §2). */
export async function sendConfirmed(terms, command, send) {
  const shares = command.quantity + (command.block_quantity ?? 0);
  const value = shares * (command.price ?? terms.dynamic_price);
  const isRequired = terms.confirm_from !== null && value >= Number(terms.confirm_from) && command.type !== "nav";
  if (!isRequired && value < UNUSUAL_VALUE) return send(command);
  const worth = t("This order is worth {0} {1}.", amount(value), terms.currency);
  const why = isRequired ? t("From {0}, the rulebook asks you to confirm it.", amount(terms.confirm_from)) : t("It is for {0} shares.", number(shares));
  return (await ask(t("Confirm a large order"), `${worth} ${why}`, [], t("Confirm"))) && send({ ...command, confirmed: isRequired });
}

function ticketForm(terms, send) {
  const advice = h("p.advice");
  const go = submit(word("buy"), "buy");
  const sides = ["buy", "sell"].map((value) => h(`label.${value}`, h("input", { type: "radio", name: "side", value, checked: value === "buy" }), word(value)));
  const content = [
    h("div.sides", { role: "radiogroup", "aria-label": t("Side") }, sides),
    h(
      "div.fields",
      field({ name: "type", label: t("Type"), options: terms().order_types }),
      field({ name: "quantity", label: t("Quantity"), kind: "whole", required: true }),
      field({ name: "price", label: t("Price"), kind: "price", value: onTick(terms()) }),
      terms().features.includes("stop") && field({ name: "stop_price", label: t("Stop price"), kind: "price", required: true }),
    ),
    advice,
    h("details", h("summary", t("Conditions")), h("div.fields", conditions(terms()))),
  ];
  const { symbol } = terms().ticker;
  let [lastOrder, sentAt] = [null, 0];
  async function enter(given) {
    const order = { do: "order", symbol, side: controls.side.value, ...given };
    if (JSON.stringify(order) === lastOrder && performance.now() - sentAt < REPEAT_MS) return null;
    const outcome = await sendConfirmed(terms(), { ...order, id: newId() }, send);
    [lastOrder, sentAt] = [JSON.stringify(order), performance.now()];
    return outcome && told(outcome.order);
  }
  const element = form(content, go, enter, symbol);
  const controls = element.elements;
  const limit = () => (controls.price.disabled ? 0 : units(figureSoFar(controls.price.value, "price", symbol)));

  function prepare(side, at, quantity) {
    controls.side.value = side;
    if (at) [controls.type.value, controls.price.value, controls.quantity.value] = ["limit", typed(at), quantity];
    advise();
    controls.quantity.focus();
    controls.quantity.select();
    element.scrollIntoView({ block: "nearest" });
  }

  function advise() {
    const [now, side, quantity] = [terms(), controls.side.value, figureSoFar(controls.quantity.value, "whole")];
    controls.price.disabled = !["limit", "midpoint", "stop_limit"].includes(controls.type.value);
    const isStop = controls.type.value.startsWith("stop");
    if (controls.stop_price) controls.stop_price.disabled = controls.stop_price.parentElement.hidden = !isStop;
    go.className = `primary ${side}`;
    go.textContent = `${word(side)} ${now.ticker.symbol}`;
    const tick = price(tickAt(now, limit() || units(now.dynamic_price)) / ONE);
    fill(
      advice,
      [t("Tick {0} · lot {1}", tick, number(now.lot)), now.static_range !== "0" && t("range {0} to {1}", price(now.static_low), price(now.static_high))].filter(Boolean).join(" · "),
      quantity * limit() > 0 && h("span", t("Worth {0} {1}", price((quantity * limit()) / ONE), now.currency)),
      warnings(now, side, quantity, limit(), isStop).map((text) => h("span.warning", text)),
    );
  }

  controls.price.addEventListener("keydown", (event) => {
    const step = { ArrowUp: 1, ArrowDown: -1 }[event.key];
    if (!step) return;
    event.preventDefault();
    const from = limit() || units(terms().dynamic_price);
    const tick = tickAt(terms(), step > 0 ? from : from - 1);
    controls.price.value = typed((Math.max((step > 0 ? Math.floor : Math.ceil)(from / tick) + step, 1) * tick) / ONE);
    advise();
  });
  element.addEventListener("keydown", (event) => event.key === "Enter" && event.repeat && event.preventDefault());
  element.addEventListener("input", advise);
  advise();
  return { element, advise, prepare };
}

function told(order) {
  const filled = order.filled > 0 && t("{0} traded at {1}.", number(order.filled), price(order.value / order.filled));
  const open = order.open > 0 && t("{0} waiting.", number(order.open));
  const cancelled = order.cancel_reason && t("The rest was cancelled: {0}.", word(order.cancel_reason));
  return [t("Accepted."), filled, open, cancelled].filter(Boolean).join(" ");
}
