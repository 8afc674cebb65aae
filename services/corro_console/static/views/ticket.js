// An order ticket that offers only what its instrument takes. It warns of a rule, and leaves refusing to the venue.

import { fill, h } from "../dom.js";
import { ask, field, form, submit } from "../forms.js";
import { amount, number, price, readNumber, t, typed, word } from "../language.js";
import { loaded } from "../parts.js";
import { get, newId, path } from "../venue.js";

const ONE = 1e6;
const units = (value) => Math.round(Number(value) * ONE);

export function ticket(signal, symbol, send) {
  let terms, advise;
  // The form is made again only when what it offers changes, and not with each new range.
  async function offer() {
    terms = await get(path`instruments/${symbol}`);
    advise?.();
    return [terms.order_types, terms.features, terms.kind];
  }
  function show() {
    const made = ticketForm(() => terms, send);
    advise = made.advise;
    return made.element;
  }
  return loaded(signal, offer, show, 2000);
}

function tickAt(terms, limit) {
  return units((terms.ticks.findLast(([start]) => units(start) <= limit) ?? terms.ticks[0])[1]);
}

function conditions({ features, kind }) {
  const executions = [["ioc", t("Immediate or cancel")], ["fok", t("Fill or kill")]].filter(([name]) => features.includes(name));
  const prevention = [["", t("None")], "reject_incoming", "cancel_resting", "cancel_both"];
  const all = [
    [executions.length, { name: "execution", label: t("Execution"), options: [["", t("None")], ...executions] }],
    [true, { name: "valid_until", label: t("Valid until"), kind: "date" }],
    [features.includes("min_quantity"), { name: "min_quantity", label: t("Minimum quantity"), kind: "whole" }],
    [features.includes("iceberg"), { name: "peak", label: t("Iceberg peak"), kind: "whole" }],
    [features.includes("combined_block"), { name: "block_quantity", label: t("Unseen tranche"), kind: "whole" }],
    [features.includes("self_trade"), { name: "self_trade", label: t("Self-trade prevention"), options: prevention }],
    [true, { name: "client", label: t("Client's code"), kind: "whole" }],
    [features.includes("hidden"), { name: "hidden", label: t("Hidden"), kind: "flag" }],
    [features.includes("retail_liquidity"), { name: "retail", label: t("For a retail client"), kind: "flag" }],
    [kind === "hedge_fund", { name: "first_subscription", label: t("First subscription"), kind: "flag" }],
  ];
  return all.filter(([offered]) => offered).map(([, each]) => field(each));
}

function warnings(terms, side, quantity, limit) {
  const tick = tickAt(terms, limit);
  return [
    quantity % terms.lot > 0 && t("The lot is {0}.", number(terms.lot)),
    limit % tick > 0 && t("This price is not on the {0} tick.", price(tick / ONE)),
    limit > 0 && (side === "buy" ? limit > units(terms.static_high) : limit < units(terms.static_low)) && t("This price is outside the static range."),
  ].filter(Boolean);
}

/** Sends an order or a modification, after the second confirmation if its value needs one (7/2017 §2). */
export async function sendConfirmed(terms, command, send) {
  const value = (command.quantity + (command.block_quantity ?? 0)) * (command.price ?? terms.dynamic_price);
  if (terms.confirm_from === null || value < Number(terms.confirm_from) || command.type === "nav") return send(command);
  const text = t("This order is worth {0} {1}. From {2}, the rulebook asks you to confirm it.", amount(value), terms.currency, amount(terms.confirm_from));
  return (await ask(t("Confirm a large order"), text, [], t("Confirm"))) && send({ ...command, confirmed: true });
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
      field({ name: "price", label: t("Price"), kind: "decimal", value: typed(terms().dynamic_price) }),
    ),
    advice,
    h("details", h("summary", t("Conditions")), h("div.fields", conditions(terms()))),
  ];
  const element = form(content, go, async (given) => {
    const order = { do: "order", symbol: terms().ticker.symbol, id: newId(), side: controls.side.value, ...given };
    const outcome = await sendConfirmed(terms(), order, send);
    return outcome && told(outcome.order);
  });
  const controls = element.elements;
  const limit = () => (controls.price.disabled ? 0 : units(readNumber(controls.price.value)));

  function advise() {
    const [now, side, quantity] = [terms(), controls.side.value, Number(readNumber(controls.quantity.value))];
    controls.price.disabled = !["limit", "midpoint"].includes(controls.type.value);
    go.className = `primary ${side}`;
    go.textContent = `${word(side)} ${now.ticker.symbol}`;
    const tick = price(tickAt(now, limit() || units(now.dynamic_price)) / ONE);
    fill(
      advice,
      t("Tick {0} · lot {1} · range {2} to {3}", tick, number(now.lot), price(now.static_low), price(now.static_high)),
      quantity * limit() > 0 && h("span", t("Worth {0} {1}", price((quantity * limit()) / ONE), now.currency)),
      warnings(now, side, quantity, limit()).map((text) => h("span.warning", text)),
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
  element.addEventListener("input", advise);
  advise();
  return { element, advise };
}

function told(order) {
  const filled = order.filled > 0 && t("{0} traded at {1}.", number(order.filled), price(order.value / order.filled));
  const open = order.open > 0 && t("{0} waiting.", number(order.open));
  const cancelled = order.cancel_reason && t("The rest was cancelled: {0}.", word(order.cancel_reason));
  return [t("Accepted."), filled, open, cancelled].filter(Boolean).join(" ");
}
