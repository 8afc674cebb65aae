// Asking to cancel or amend a trade, and answering such a request.

import { h } from "../dom.js";
import { ask, attempt } from "../forms.js";
import { number, price, t } from "../language.js";
import { button, link, loaded, when } from "../parts.js";
import { power } from "../powers.js";
import { get, today, venue } from "../venue.js";

const AGREEMENT = t("It takes effect only if the other party and supervision agree.");

export function askToCorrect({ at, symbol, trade_id, side, quantity, price: made }, send) {
  const consent = (terms) => send({ do: "consent", symbol, trade_id, ...terms });
  const fields = [
    { name: "quantity", label: t("Quantity"), kind: "whole", value: quantity, required: true },
    { name: "price", label: t("Price"), kind: "price", value: made, required: true },
  ];
  return at.startsWith(today()) && quantity > 0 && [
    button(t("Ask to cancel"), `cancel ${trade_id} ${side}`, () => ask(t("Cancel the trade {0}", trade_id), AGREEMENT, [], t("Confirm"), consent)),
    button(t("Ask to amend"), `amend ${trade_id} ${side}`, () => ask(t("Amend the trade {0}", trade_id), AGREEMENT, fields, t("Confirm"), consent, symbol)),
  ];
}

const termsOf = ({ quantity, price }) => (quantity ? { quantity, price } : {});

function wish({ trade_id, quantity, price: at }) {
  return quantity ? t("amend the trade {0} to {1} at {2}", trade_id, number(quantity), price(at)) : t("cancel the trade {0}", trade_id);
}

function theTrade({ side, old_quantity, old_price, traded_at }) {
  if (!traded_at) return null;
  const deal = [number(old_quantity), price(old_price), when(traded_at)];
  return h("strong", side === "buy" ? t("You bought {0} at {1} ({2}).", ...deal) : side === "sell" ? t("You sold {0} at {1} ({2}).", ...deal) : t("It is for {0} at {1} ({2}).", ...deal));
}

/** The corrections that wait, and the off-book reports to confirm. With no `send`, as supervision sees them. */
export function requests(signal, send, period = undefined) {
  function item(consent) {
    const which = { symbol: consent.symbol, trade_id: consent.trade_id };
    const answer = (label, terms, kind) => button(label, label + consent.trade_id, () => attempt(send({ do: "consent", ...which, ...terms }).then(element.refresh)), kind);
    const decline = (label) => send && answer(label, { decline: true });
    const [text, buttons] = consent.agreed
      ? [t("Both parties agree to {0}. Supervision decides.", wish(consent)), !send && power(consent.quantity ? "amend_trade" : "cancel_trade", { ...which, ...termsOf(consent) })]
      : !send
        ? [t("One party asks to {0}.", wish(consent))]
        : consent.own
          ? [t("You have asked to {0}.", wish(consent)), decline(t("Withdraw"))]
          : [t("Your counterparty asks to {0}.", wish(consent)), [answer(t("Agree"), termsOf(consent), "primary"), decline(t("Decline"))]];
    return h("li", h("time", when(consent.at)), link(consent.symbol), h("p", text, " ", theTrade(consent)), buttons);
  }
  const reportItem = ({ at, member, symbol, quantity, price: terms }) =>
    h("li", h("time", when(at)), h("p", t("{0} has reported a trade with you: {1} {2} at {3}. Answer it under Off-book.", member, number(quantity), symbol, price(terms))));
  async function fetch() {
    const [consents, reports] = await Promise.all([get("consents"), venue.user?.role === "member" ? get("reports") : []]);
    return [consents, reports.filter((each) => each.awaits === "confirmation" && each.counterparty === venue.user?.member)];
  }
  const show = ([consents, reports]) =>
    consents.length + reports.length > 0 && h("section", { "aria-label": t("Requests") }, h("ul", { tabindex: 0 }, consents.map(item), reports.map(reportItem)));
  const element = loaded(signal, fetch, show, period);
  element.className = "requests";
  element.ariaLive = "polite";
  return element;
}
