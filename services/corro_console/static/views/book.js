// An instrument's public depth and trades, as they change.

import { h } from "../dom.js";
import { number, pricesLike, t, word } from "../language.js";
import { loaded, table, when } from "../parts.js";
import { get, path, stream } from "../venue.js";

const LEVELS = 10;
const SIDES = ["bids", "asks", "retail_bids", "retail_asks"];
const CORRECTIONS = { CANC: word("cancelled"), AMND: word("amended") };

/** Keeps the book from a snapshot and its numbered updates. After a gap it asks for a new snapshot. */
export function follow(signal, symbol, changed) {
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

function ranked(book, side) {
  const sign = side.endsWith("bids") ? -1 : 1;
  return [...book[side]].sort(([a], [b]) => (a === null ? -1 : b === null ? 1 : sign * (a - b)));
}

/** `own` are the member's open orders here. `pick` hears of a click on a level: the side that would trade, and its terms. */
export function depth(book, own = [], pick = null) {
  const hasRetail = book.retail_bids.size + book.retail_asks.size > 0;
  return [ladder(book, ["bids", "asks"], own, pick), hasRetail && [h("h3", t("Retail liquidity")), ladder(book, ["retail_bids", "retail_asks"], [], null)]];
}

function ladder(book, sides, own, pick) {
  const [bids, asks] = sides.map((side) => ranked(book, side).slice(0, LEVELS));
  const most = Math.max(...[...bids, ...asks].map(([, quantity]) => quantity));
  const write = pricesLike([...bids, ...asks].map(([at]) => at));
  function limit(level, side) {
    const [tone, text] = [side === "buy" ? "up" : "down", level && (level[0] === null ? t("At market") : write(level[0]))];
    if (!level || !pick || level[0] === null) return level && h(`span.${tone}`, text);
    const onclick = () => pick(side === "buy" ? "sell" : "buy", ...level);
    return h(`button.level.${tone}`, { onclick, "data-focus": side + level[0] }, text);
  }
  function size(level, side) {
    if (!level) return null;
    const yours = own.filter((order) => order.side === side && order.price === level[0]).reduce((sum, order) => sum + order.open, 0);
    const label = t("Yours: {0}", number(yours));
    const mark = yours > 0 && h("span.own", { role: "img", "aria-label": label, title: label });
    return h(`span.bar.${side === "buy" ? "bid" : "ask"}`, { "--share": `${(level[1] / most) * 100}%` }, mark, number(level[1]));
  }
  const columns = [
    [t("Quantity"), (place) => size(bids[place], "buy"), "number.fills"],
    [t("Bid"), (place) => limit(bids[place], "buy"), "number"],
    [t("Ask"), (place) => limit(asks[place], "sell")],
    [t("Quantity"), (place) => size(asks[place], "sell"), "fills"],
  ];
  return table(columns, [...Array(Math.max(bids.length, asks.length)).keys()], t("The book is empty."));
}

export function tape(signal, symbol) {
  function show({ items }) {
    const write = pricesLike(items.map((each) => each.price));
    const stands = (each) => items.find(({ trade_id }) => trade_id === each.trade_id) === each && !each.flags?.includes("CANC");
    const kind = (each) => [each.kind !== "continuous" && word(each.kind), ...(each.flags ?? []).map((flag) => CORRECTIONS[flag] ?? flag)].filter(Boolean).join(" ");
    const columns = [
      [t("Time"), (each) => [when(each.traded_at ?? each.at), kind(each) && h("small", kind(each))], "named"],
      [t("Price"), (each) => h(stands(each) ? "span" : "del", write(each.price)), "number.strong"],
      [t("Quantity"), (each) => number(each.quantity), "number"],
    ];
    return table(columns, items, t("There have been no trades."));
  }
  return loaded(signal, () => get(path`instruments/${symbol}/trades`, { newest_first: true, limit: 40 }), show);
}
