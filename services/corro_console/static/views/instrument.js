// One instrument, from the public feed alone.

import { chart, curves, priceChart } from "../charts.js";
import { every, fill, h, soon } from "../dom.js";
import { amount, number, price, pricesLike, t, time, word } from "../language.js";
import { change, countdown, empty, isAuction, loaded, panel, phaseTag, table, tile } from "../parts.js";
import { get, news, now, path, stream, venue } from "../venue.js";
import { notices } from "./market.js";
import { desk } from "./member.js";
import { ticket } from "./ticket.js";

const LEVELS = 10;
const SIDES = ["bids", "asks", "retail_bids", "retail_asks"];

export function instrument(signal, symbol) {
  if (!venue.tickers.has(symbol)) return [h("h1", symbol), empty(t("No such instrument is listed."))];
  const address = path`instruments/${symbol}`;
  const [head, depth] = [h("div"), h("div", empty(t("Loading…")))];
  let [book, session, zoomed] = [null, null, false];

  const prices = chart(signal, (width) =>
    session?.history.length ? priceChart(width, { ...session, now: now(), zoomed }) : empty(session ? t("There has been no session yet.") : t("Loading…")),
  );
  const crossing = chart(signal, (width) => {
    const points = book ? demandAndSupply(book) : [];
    return points.length ? curves(width, points, book.indicative) : empty(t("No limit order is in this auction yet."));
  });
  const auction = panel(t("Demand and supply"), crossing);
  auction.hidden = true;
  const history = loaded(signal, () => sessionOf(address), (found) => {
    session = found;
    prices.redraw();
  });
  const trades = loaded(signal, () => get(`${address}/trades`, { newest_first: true, limit: 40 }), showTrades);

  const showBook = soon(() => {
    fill(depth, ladder(book, "bids", "asks"), book.retail_bids.size + book.retail_asks.size > 0 && [h("h3", t("Retail liquidity")), ladder(book, "retail_bids", "retail_asks")]);
    auction.hidden = !isAuction(book.phase);
    crossing.redraw();
  });
  const showHistory = soon(() => signal.aborted || [history, trades].forEach((each) => each.refresh()), 400);
  follow(signal, symbol, (latest, event) => {
    book = latest;
    showBook();
    if (event && !["depth", "indicative"].includes(event.event)) showHistory();
  });
  const showHead = () => fill(head, venue.tickers.has(symbol) ? heading(venue.tickers.get(symbol)) : [h("h1", symbol), empty(t("No such instrument is listed."))]);
  news.addEventListener("tickers", ({ detail }) => (detail.includes(symbol) || !venue.tickers.has(symbol)) && showHead(), { signal });
  showHead();
  every(signal, 5000, prices.redraw);

  const onchange = (event) => {
    zoomed = event.target.checked;
    prices.redraw();
  };
  const zoom = h("label.flag", h("input", { type: "checkbox", onchange }), t("Zoom to the price"));
  const own = ["member", "participant"].includes(venue.user?.role) && desk(signal, symbol);
  return [
    head,
    h(
      "div.columns",
      h("div.stack", auction, panel(t("Price"), prices, zoom), h("div.halves", panel(t("Depth"), depth), panel(t("Trades"), trades)), own && own.orders),
      h("aside.stack", own && panel(t("Order ticket"), ticket(signal, symbol, own.send)), panel(t("Terms"), terms(signal, address)), panel(t("Notices"), notices(signal, symbol))),
    ),
  ];
}

/** Keeps the book from a snapshot and its numbered updates. After a gap it asks for a new snapshot. */
function follow(signal, symbol, changed) {
  let book, number;
  const subscribe = () => {
    book = null;
    feed.send({ do: "subscribe", symbol });
  };
  const take = (message) => {
    if (message.type === "snapshot") {
      book = { ...message.book, ...Object.fromEntries(SIDES.map((side) => [side, new Map(message.book[side] ?? [])])) };
    } else if (message.type !== "update" || !book) {
      return;
    } else if (message.number !== number + 1) {
      return subscribe();
    } else if (message.event.event === "depth") {
      for (const [side, at, quantity] of message.event.changes) quantity ? book[side].set(at, quantity) : book[side].delete(at);
    } else if (message.event.event === "phase") {
      Object.assign(book, { phase: message.event.phase, indicative: null });
    } else if (message.event.event === "indicative") {
      book.indicative = message.event.price && [message.event.price, message.event.quantity];
    }
    number = message.number;
    changed(book, message.event);
  };
  const feed = stream(signal, "feed", { opened: subscribe, take });
}

async function sessionOf(address) {
  const [instrument, opened] = await Promise.all([get(address), get(`${address}/events`, { event: "opened", newest_first: true, limit: 1 })]);
  if (!opened.items.length) return { instrument, candles: [], history: [] };
  const { date, at } = opened.items[0];
  const [candles, events] = await Promise.all([get(`${address}/candles`, { date }), get(`${address}/events`, { since: date, limit: 1000 })]);
  return { instrument, candles, history: events.items.filter((event) => Date.parse(event.at) >= Date.parse(at)) };
}

function heading(ticker) {
  const last = ticker.close ?? ticker.last;
  const indicative = ticker.indicative && tile(t("Indicative"), t("{0} at {1}", number(ticker.indicative[1]), price(ticker.indicative[0])));
  return [
    h(
      "div.heading",
      h("div", h("h1", ticker.symbol), h("p.faint", [ticker.name, ticker.isin, word(ticker.segment)].filter(Boolean).join(" · "))),
      h("p.quote", h("strong", price(last ?? ticker.reference_price)), last && change(last, ticker.reference_price)),
      h("p.phase", phaseTag(ticker.phase), countdown(ticker.until)),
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

function ranked(book, side) {
  const sign = side.endsWith("bids") ? -1 : 1;
  return [...book[side]].sort(([a], [b]) => (a === null ? -1 : b === null ? 1 : sign * (a - b)));
}

function ladder(book, ...sides) {
  const [bids, asks] = sides.map((side) => ranked(book, side).slice(0, LEVELS));
  const most = Math.max(...[...bids, ...asks].map(([, quantity]) => quantity));
  const write = pricesLike([...bids, ...asks].map(([at]) => at));
  const limit = (level, kind) => level && h(`span.${kind}`, level[0] === null ? t("At market") : write(level[0]));
  const size = (level, kind) => level && h(`span.bar.${kind}`, { "--share": `${(level[1] / most) * 100}%` }, number(level[1]));
  const columns = [
    [t("Quantity"), (place) => size(bids[place], "bid"), "number.fills"],
    [t("Bid"), (place) => limit(bids[place], "up"), "number"],
    [t("Ask"), (place) => limit(asks[place], "down")],
    [t("Quantity"), (place) => size(asks[place], "ask"), "fills"],
  ];
  return table(columns, [...Array(Math.max(bids.length, asks.length)).keys()], t("The book is empty."));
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

function showTrades({ items }) {
  const write = pricesLike(items.map((each) => each.price));
  const columns = [
    [t("Time"), (each) => time(each.traded_at ?? each.at)],
    [t("Price"), (each) => write(each.price), "number.strong"],
    [t("Quantity"), (each) => number(each.quantity), "number"],
    [t("Kind"), (each) => h("span.faint", [word(each.kind), ...(each.flags ?? [])].join(" "))],
  ];
  return table(columns, items, t("There have been no trades."));
}

function terms(signal, address) {
  const rows = (found) => [
    [t("Rulebook"), found.rulebook],
    [t("Mode"), word(found.mode)],
    [t("Static range"), `${price(found.static_low)} – ${price(found.static_high)}`],
    ...(found.mode === "continuous" ? [[t("Dynamic range"), `${price(found.dynamic_price)} ± ${number(found.dynamic_range)}%`]] : []),
    [t("Lot"), number(found.lot)],
    ...(found.features.includes("block") ? [[t("Least block"), `${amount(found.block_size)} ${found.currency}`]] : []),
  ];
  return loaded(signal, () => get(address).then(rows), (found) => h("dl.terms", found.map(([name, value]) => [h("dt", name), h("dd", value)])), 2000);
}
