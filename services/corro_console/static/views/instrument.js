// One instrument, from the public feed alone.

import { candlePanel } from "../candles.js";
import { chart, curves } from "../charts.js";
import { fill, h, soon } from "../dom.js";
import { amount, number, percent, price, t, word } from "../language.js";
import { change, countdown, empty, isAuction, loaded, panel, phaseTag, tile } from "../parts.js";
import { get, news, path, venue } from "../venue.js";
import { depth, follow, tape } from "./book.js";
import { notices } from "./market.js";

export function instrument(signal, symbol) {
  if (!venue.tickers.has(symbol)) return [h("h1", symbol), empty(t("No such instrument is listed."))];
  let book = null;
  const levels = h("div", empty(t("Loading…")));
  const crossing = chart(signal, (width) => {
    const points = book ? demandAndSupply(book) : [];
    return points.length ? curves(width, points, book.indicative) : empty(t("No limit order is in this auction yet."));
  });
  const auction = panel(t("Demand and supply"), crossing);
  auction.hidden = true;
  const { head, prices, trades } = watching(signal, symbol, (latest) => {
    book = latest;
    fill(levels, depth(book));
    auction.hidden = !isAuction(book.phase);
    crossing.redraw();
  });
  return [
    head,
    h(
      "div.columns",
      h("div.stack", auction, prices, h("div.halves", panel(t("Depth"), levels), panel(t("Trades"), trades))),
      h("aside.stack", panel(t("Terms"), terms(signal, path`instruments/${symbol}`)), panel(t("Notices"), notices(signal, symbol))),
    ),
  ];
}

/** Its heading, chart and trades, kept up to date. `showBook` is given each new state of the book. */
export function watching(signal, symbol, showBook) {
  const [head, prices, trades] = [h("div.head"), candlePanel(signal, symbol), tape(signal, symbol)];
  let book;
  const [showDepth, showHistory] = [soon(() => showBook(book)), soon(() => signal.aborted || [prices, trades].forEach((each) => each.refresh()), 400)];
  follow(signal, symbol, (latest, event) => {
    book = latest;
    showDepth();
    if (event && !["depth", "indicative"].includes(event.event)) showHistory();
  });
  const showHead = () => fill(head, venue.tickers.has(symbol) ? heading(venue.tickers.get(symbol)) : [h("h1", symbol), empty(t("No such instrument is listed."))]);
  news.addEventListener("tickers", ({ detail }) => (detail.includes(symbol) || !venue.tickers.has(symbol)) && showHead(), { signal });
  showHead();
  return { head, prices, trades };
}

function heading(ticker) {
  const last = ticker.close ?? ticker.last;
  const indicative = ticker.indicative && tile(t("Indicative"), t("{0} at {1}", number(ticker.indicative[1]), price(ticker.indicative[0])));
  return [
    h(
      "div.heading",
      h("div", h("h1", ticker.symbol), h("p.faint", [ticker.name, ticker.isin, word(ticker.segment)].filter(Boolean).join(" · "))),
      h("p.quote", h("strong", price(last ?? ticker.reference_price)), last && change(last, ticker.reference_price)),
      h("p.phase", phaseTag(ticker.phase), ticker.phase !== "batch_auction" && countdown(ticker.until)),
    ),
    h(
      "dl.tiles",
      indicative,
      [[t("Reference"), ticker.reference_price], [t("Open"), ticker.open], [t("High"), ticker.high], [t("Low"), ticker.low]].map(([label, value]) => tile(label, price(value))),
      tile(t("Volume"), number(ticker.volume)),
      tile(t("Turnover"), amount(ticker.turnover)),
    ),
  ];
}

function demandAndSupply(book) {
  const limits = [...new Set([...book.bids.keys(), ...book.asks.keys()])].filter((at) => at !== null).sort((a, b) => a - b);
  let demand = [...book.bids.values()].reduce((sum, quantity) => sum + quantity, 0);
  let supply = book.asks.get(null) ?? 0;
  return limits.map((at) => {
    const point = [Number(at), demand, (supply += book.asks.get(at) ?? 0)];
    demand -= book.bids.get(at) ?? 0;
    return point;
  });
}

function terms(signal, address) {
  const rows = (found) => [
    [t("Rulebook"), found.rulebook],
    [t("Mode"), found.mode === "continuous" ? t("Continuous") : word(found.mode)],
    ...(found.static_range !== "0" ? [[t("Static range"), `${price(found.static_low)} – ${price(found.static_high)}`]] : []),
    ...(found.mode === "continuous" && found.dynamic_range !== "0" ? [[t("Dynamic range"), `${price(found.dynamic_price)} ± ${percent(found.dynamic_range)}`]] : []),
    [t("Lot"), number(found.lot)],
    ...(found.features.includes("block") ? [[t("Minimum block size"), `${amount(found.block_size)} ${found.currency}`]] : []),
  ];
  return loaded(signal, () => get(address).then(rows), (found) => h("dl.terms", found.map(([name, value]) => [h("dt", name), h("dd", value)])), 2000);
}
