// Every instrument, by segment. Only a page of each is in the document, however many there are.

import { fill, h } from "../dom.js";
import { amount, day, minute, number, price, t, word } from "../language.js";
import { button, cells, change, countdown, empty, headings, isAuction, link, loaded, panel, phaseTag, tile } from "../parts.js";
import { venueText } from "../texts.js";
import { get, news, today, venue } from "../venue.js";

const PAGE = 25;
const FIRST = ["growth", "scaleup", "funds"];

const indicative = (ticker) => isAuction(ticker.phase) && ticker.indicative?.[0];

export const moved = (ticker) => change(indicative(ticker) || (ticker.close ?? ticker.last), ticker.reference_price);

const COLUMNS = [
  [t("Instrument"), (each) => [link(each.symbol), h("small", each.name)], "named"],
  [t("Phase"), (each) => [phaseTag(each.phase), each.phase !== "batch_auction" && countdown(each.until)], "phase"],
  [t("Bid"), (each) => price(indicative(each) ? null : each.bid), "number.wide"],
  [t("Ask"), (each) => price(indicative(each) ? null : each.ask), "number.wide"],
  [t("Last"), last, "number.strong.named"],
  [t("Change"), moved, "number"],
  [t("Volume"), (each) => number(each.volume), "number.wide"],
  [t("Turnover"), (each) => amount(each.turnover), "number.wide"],
];

export function last(ticker) {
  if (indicative(ticker)) return [price(indicative(ticker)), h("small.warning", t("Indicative"))];
  const traded = ticker.close ?? ticker.last;
  return traded ? price(traded) : h("span.faint", { title: t("Reference price") }, price(ticker.reference_price));
}

export const plain = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();

export function market(signal) {
  const [tiles, segments] = [h("dl.tiles"), h("div.stack")];
  const [pages, rows] = [new Map(), new Map()];
  const search = h("input.search", { type: "search", placeholder: t("Symbol, name or ISIN"), "aria-label": t("Search"), oninput: find });
  let listed = 0;

  function find() {
    pages.clear();
    list();
  }

  function list() {
    const wanted = plain(search.value.trim());
    const groups = new Map(FIRST.map((segment) => [segment, []]));
    for (const each of venue.tickers.values()) {
      if (!groups.has(each.segment)) groups.set(each.segment, []);
      if (!wanted || plain(`${each.symbol} ${each.name ?? ""} ${each.isin ?? ""}`).includes(wanted)) groups.get(each.segment).push(each);
    }
    rows.clear();
    listed = venue.tickers.size;
    const found = [...groups].filter(([, tickers]) => tickers.length).map(segment);
    fill(segments, found.length ? found : listed ? empty(t("No instrument fits this search.")) : nothingListed());
  }

  function segment([name, tickers]) {
    const first = Math.min(pages.get(name) ?? 0, Math.floor((tickers.length - 1) / PAGE) * PAGE);
    const shown = tickers.sort((a, b) => (a.symbol < b.symbol ? -1 : 1)).slice(first, first + PAGE);
    const turn = (label, step) =>
      button(label, `${name} ${step}`, () => {
        pages.set(name, Math.max(first + step, 0));
        list();
      });
    const pager = tickers.length > PAGE && [
      h("span.faint", t("{0} to {1} of {2}", number(first + 1), number(first + shown.length), number(tickers.length))),
      turn(t("Previous"), -PAGE),
      turn(t("Next"), PAGE),
    ];
    for (const each of shown) rows.set(each.symbol, h("tr", cells(COLUMNS, each)));
    const body = h("tbody", shown.map((each) => rows.get(each.symbol)));
    return panel(FIRST.includes(name) ? word(name) : name, h("div.scrolls.whole", h("table.market", headings(COLUMNS), body)), pager);
  }

  function total() {
    const all = [...venue.tickers.values()];
    const sum = (value) => all.reduce((sofar, each) => sofar + Number(value(each)), 0);
    fill(
      tiles,
      tile(t("Instruments"), number(all.length)),
      tile(t("Turnover"), amount(sum((each) => each.turnover))),
      tile(t("Trades"), number(sum((each) => each.trades))),
      tile(t("In auction"), number(sum((each) => isAuction(each.phase)))),
      tile(t("Stopped"), number(sum((each) => ["halted", "suspended"].includes(each.phase)))),
    );
  }

  function update({ detail: symbols }) {
    if (listed !== venue.tickers.size || [...rows.keys()].some((symbol) => !venue.tickers.has(symbol))) list();
    else for (const symbol of symbols) rows.has(symbol) && fill(rows.get(symbol), cells(COLUMNS, venue.tickers.get(symbol)));
    total();
  }

  news.addEventListener("tickers", update, { signal });
  list();
  total();
  const aside = h("aside.stack", panel(t("Notices"), notices(signal)));
  return [h("div.heading", h("h1", t("Market")), search), venue.demo && aboutTheDemo(), tiles, h("div.columns", segments, aside)];
}

function nothingListed() {
  const start = h("a.button.primary", { href: "#/supervisor" }, t("List the first instrument"));
  const mayStart = [undefined, "supervisor"].includes(venue.user?.role);
  return h("div.empty", h("p", t("Nothing is listed yet.")), mayStart && h("p.hint", t("This needs a supervisor's key."), start));
}

function aboutTheDemo() {
  const steps = [
    t("Sign in as a member, click an ask in the depth, and buy."),
    t("Open a share that is in an auction, and watch demand meet supply."),
    t("Sign in as the supervisor, halt a share, and resume it."),
  ];
  const text = t("These companies and their traders are invented, and no money changes hands. The rules are those of BME MTF Equity. Try this:");
  return h("div.lead", panel(t("This is a demo"), [h("p", text), h("ol", steps.map((each) => h("li", each)))]));
}

export function notices(signal, symbol) {
  const item = (each) =>
    h(
      "li",
      h("time", each.at.startsWith(today()) ? minute(each.at) : day(each.at)),
      each.event === "notice"
        ? h("div", h("strong", link(each.symbol), " ", word(each.kind)), h("p", venueText(each.text)))
        : h("div", h("strong", each.secret ? t("Secret of the random ends") : t("Seal on the day's random ends")), h("p.hash", each.secret ?? each.hash)),
    );
  const worthShowing = (each, place, all) => each.event === "notice" || all.findIndex((other) => other.event !== "notice" && !other.secret === !each.secret) === place;
  const show = ({ items }) => (items.length ? h("ul.notices", items.filter(worthShowing).slice(0, 12).map(item)) : empty(t("There are no notices.")));
  return loaded(signal, () => get("notices", { symbol, newest_first: true, limit: 60 }), show, 2000);
}
