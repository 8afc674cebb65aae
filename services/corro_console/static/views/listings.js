// What is listed, its corporate actions, and the holidays.

import { fill, h } from "../dom.js";
import { date, number, price, shortDate, t, word } from "../language.js";
import { empty, link, loaded, panel, phaseTag, table } from "../parts.js";
import { power } from "../powers.js";
import { get, news, venue } from "../venue.js";
import { plain } from "./market.js";
import { everyMember } from "./members.js";
import { uploadButton } from "./upload.js";

const MOST_SHOWN = 100;

function listed(signal, search) {
  const element = h("div");
  const actions = ({ symbol }) => [power("set", { symbol }), power("delist", { symbol })];
  const columns = [
    [t("Instrument"), (each) => [link(each.symbol), h("small", each.name)], "named"],
    [t("Segment"), (each) => word(each.segment)],
    [t("Phase"), (each) => phaseTag(each.phase)],
    [t("Reference price"), (each) => price(each.reference_price), "number"],
    [t("Actions"), actions, "actions"],
  ];
  let shown;
  function show() {
    const wanted = plain(search.value.trim());
    const all = [...venue.tickers.values()].filter((each) => !wanted || plain(`${each.symbol} ${each.name ?? ""} ${each.isin ?? ""}`).includes(wanted));
    const rows = all.slice(0, MOST_SHOWN).map(({ symbol, name, segment, phase, reference_price }) => ({ symbol, name, segment, phase, reference_price }));
    const more = all.length > MOST_SHOWN && empty(t("{0} to {1} of {2}", 1, MOST_SHOWN, number(all.length)));
    if (JSON.stringify(rows) !== shown) fill(element, table(columns, rows, wanted ? t("No instrument fits this search.") : t("Nothing is listed yet.")), more);
    shown = JSON.stringify(rows);
  }
  search.addEventListener("input", show);
  news.addEventListener("tickers", show, { signal });
  show();
  return element;
}

function corporateActions(signal) {
  const shares = (each) => each.new_shares && t("{0} for {1}", number(each.new_shares), number(each.old_shares));
  const columns = [
    [t("Date"), (each) => shortDate(each.date)],
    [t("Instrument"), (each) => link(each.symbol)],
    [t("Kind"), (each) => word(each.kind)],
    [t("Terms"), (each) => [shares(each), (each.amount ?? each.price) && price(each.amount ?? each.price)].filter(Boolean).join(" · ")],
    [t("Actions"), ({ symbol, date: day, kind, amount }) => power("withdraw_corporate_action", { symbol, date: day, kind, amount }), "actions"],
  ];
  return loaded(signal, () => get("corporate_actions"), (all) => table(columns, all, t("No corporate action is pending.")), 5000);
}

function holidays(signal) {
  const withdraw = (each) => each.added && power("holiday", { date: each.date, withdraw: true }, {}, t("Withdraw"));
  const columns = [[t("Date"), (each) => date(each.date), "wraps"], [t("Actions"), withdraw, "actions"]];
  return loaded(signal, () => get("holidays"), (all) => table(columns, all, t("No holiday lies ahead.")));
}

export function listings(signal) {
  const search = h("input.search", { type: "search", placeholder: t("Symbol, name or ISIN"), "aria-label": t("Search") });
  loaded(signal, everyMember, () => null);
  return [
    h("div.heading", h("h1", t("Listings")), search),
    h(
      "div.columns",
      h("div.stack", panel(t("Instruments"), listed(signal, search), uploadButton("instruments"), power("list")), panel(t("Corporate actions"), corporateActions(signal), power("corporate_action"))),
      h("aside.stack", panel(t("Holidays"), holidays(signal), power("holiday"))),
    ),
  ];
}
