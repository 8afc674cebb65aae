// A trader's one screen: the watch list, an instrument's chart, depth and trades, the ticket, and its own business.

import { fill, h, soon } from "../dom.js";
import { number, t, word } from "../language.js";
import { empty, loaded, panel, tabs } from "../parts.js";
import { get, memberLine, news, path, venue } from "../venue.js";
import { fills, openOrders, orderHistory, positions } from "./blotter.js";
import { depth } from "./book.js";
import { requests } from "./corrections.js";
import { figures } from "./figures.js";
import { watching } from "./instrument.js";
import { invoices } from "./invoices.js";
import { keyList } from "./keys.js";
import { last, moved, plain } from "./market.js";
import { reportForm, waitingReports } from "./reports.js";
import { ticket } from "./ticket.js";

const MOST_WATCHED = 100;

export function trader(signal, asked) {
  const live = [];
  const send = memberLine(signal, soon(() => signal.aborted || live.forEach((each) => each.refresh())));
  const slots = Object.fromEntries(["head", "prices", "depth", "ticket", "tape"].map((name) => [name, h(`div.slot.${name}-slot`)]));
  let [symbol, leaving, book, own, form] = [null, null, null, [], null];

  const showDepth = () => book && fill(slots.depth.querySelector(".levels"), depth(book, own.filter((order) => order.symbol === symbol), form.prepare));
  function choose(chosen) {
    leaving?.abort();
    [symbol, leaving, book] = [chosen, new AbortController(), null];
    if (!venue.tickers.has(symbol)) return fill(slots.head, h("h1", symbol || t("Trading")), empty(symbol ? t("No such instrument is listed.") : t("Nothing is listed yet.")));
    sessionStorage.symbol = symbol;
    const life = AbortSignal.any([signal, leaving.signal]);
    const { head, prices, trades } = watching(life, symbol, (latest) => {
      if (life.aborted) return;
      book = latest;
      showDepth();
    });
    form = ticket(life, symbol, send);
    fill(slots.head, head);
    fill(slots.prices, prices);
    fill(slots.depth, panel(t("Depth"), h("div.levels")));
    fill(slots.ticket, panel(t("Order ticket"), form));
    return fill(slots.tape, panel(t("Trades"), trades));
  }
  const first = () => (venue.tickers.has(sessionStorage.symbol) ? sessionStorage.symbol : [...venue.tickers.keys()].sort()[0]);
  choose(asked || first());
  news.addEventListener("tickers", () => leaving && !form && venue.tickers.has(symbol ?? first()) && choose(symbol ?? first()), { signal });

  const orders = openOrders(signal, send, (latest) => {
    own = latest;
    showDepth();
  });
  const [history, traded, held, reports, asking] = [orderHistory(signal), fills(signal, send), positions(signal), waitingReports(signal, send), requests(signal, send)];
  live.push(orders, history, traded, held, reports, asking);
  const offBook = [reports, h("details", h("summary", t("Report a trade")), reportForm(send))];
  const account = h("div.stack", invoices(signal), panel(t("Keys"), keyList(signal, venue.user.member)), figures(signal, false));
  const business = tabs(t("Your business"), [
    [t("Open orders"), t("Your orders"), orders],
    [t("Order history"), t("Order history"), history],
    [t("Fills"), t("Your fills"), traded],
    [t("Positions"), t("Positions"), held],
    ...(venue.user.role === "member" ? [[t("Off-book"), t("Off-book reports"), offBook]] : []),
    [t("Account"), t("Account"), account],
  ]);
  const reach = ["buy", "sell"].map((side) => h(`button.primary.${side}`, { onclick: () => form?.prepare(side) }, word(side)));
  const list = watchList(signal, () => symbol, (chosen) => {
    window.history.replaceState(null, "", path`#/member/${chosen}`);
    document.title = `${chosen} · corro`;
    choose(chosen);
  });
  return h("div.trader", h("div.asks", standing(signal), asking), list, slots.head, slots.prices, slots.depth, slots.ticket, business, slots.tape, h("div.reach", reach));
}

function standing(signal) {
  const stop = (me) => (me.suspended ? t("You are suspended, so your orders are refused.") : me.kills?.some(isOwn) && t("The kill switch is pulled, so your orders are refused."));
  const isOwn = ({ key }) => key == null || key === venue.user.key.slice(6, 18);
  return loaded(signal, () => get("me").then(stop), (text) => text && h("p.said.refused", { role: "alert" }, text), 2000);
}

/** Those with a star come first. The stars stay in this browser. */
function watchList(signal, chosen, choose) {
  const starred = new Set(JSON.parse(localStorage.starred ?? "[]"));
  const list = h("ul.watched");
  const search = h("input", { type: "search", placeholder: t("Search"), "aria-label": t("Search"), oninput: show });
  const then = (act) => () => {
    act();
    show();
  };
  const star = (symbol) => {
    if (!starred.delete(symbol)) starred.add(symbol);
    localStorage.starred = JSON.stringify([...starred]);
  };
  function row(ticker) {
    const { symbol } = ticker;
    const mark = { "aria-pressed": String(starred.has(symbol)), "aria-label": t("Keep {0} at the top", symbol), "data-focus": `star ${symbol}` };
    const pick = { title: ticker.name, "aria-current": symbol === chosen() && "true", "data-focus": symbol, onclick: then(() => choose(symbol)) };
    return h("li", h("button.star", { ...mark, onclick: then(() => star(symbol)) }, "★"), h("button.pick", pick, h("strong", symbol === ticker.isin ? (ticker.name ?? symbol) : symbol), h("span.named", last(ticker)), moved(ticker)));
  }
  function show() {
    if (list.matches(":active")) return;
    const wanted = plain(search.value.trim());
    const found = [...venue.tickers.values()].filter((each) => !wanted || plain(`${each.symbol} ${each.name ?? ""} ${each.isin ?? ""}`).includes(wanted));
    found.sort((a, b) => starred.has(b.symbol) - starred.has(a.symbol) || (a.symbol < b.symbol ? -1 : 1));
    const more = found.length > MOST_WATCHED && h("li.empty", t("{0} more: search for them.", number(found.length - MOST_WATCHED)));
    fill(list, found.slice(0, MOST_WATCHED).map(row), more);
  }
  news.addEventListener("tickers", ({ detail }) => detail.length > 0 && show(), { signal });
  show();
  return h("div.slot.watch-slot", panel(t("Watch list"), [search, list]));
}
