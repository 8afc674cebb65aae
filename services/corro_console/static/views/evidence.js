// An alert's evidence as a picture: the book and the price around it, with its actor's orders marked.

import { MARGIN, chart, frame } from "../charts.js";
import { h } from "../dom.js";
import { attempt } from "../forms.js";
import { number, price, t, time, word } from "../language.js";
import { button, empty, link, loaded, panel, side, table, tile, when } from "../parts.js";
import { power } from "../powers.js";
import { venueText } from "../texts.js";
import { download, get, path, venue } from "../venue.js";

const HEIGHT = 380;
const MOST_ROWS = 200;
const PACES = [2, 5, 15, 30, 60, 120, 300, 900, 1800, 3600, 7200, 14400];
const ENDINGS = { CAME: t("Cancelled"), CAMO: t("Cancelled"), EXPI: t("Expired"), FILL: t("Filled") };

/** Each stretch of time for which one of the actor's orders stood at one price. */
function stretches(records, end) {
  const [found, live] = [[], new Map()];
  for (const record of records.filter((each) => each.order_id && each.type && each.event !== "REMO")) {
    const [at, last] = [Date.parse(record.time), live.get(record.order_id)];
    if (last?.price === record.price && record.remaining_quantity) continue;
    if (last) Object.assign(last, { to: at, ending: record.remaining_quantity ? null : record.event });
    live.delete(record.order_id);
    if (!record.remaining_quantity) continue;
    const side = record.side === "BUYI" ? "buy" : "sell";
    found.push({ number: record.order_id, side, price: record.price, quantity: record.remaining_quantity, from: at, to: end });
    live.set(record.order_id, found.at(-1));
  }
  return found;
}

function picture(width, alert, { start, end, book, trades }, orders) {
  const best = (name) => book.filter((each) => each[name].length).map((each) => [Date.parse(each.at), Number(each[name][0][0])]);
  const [bids, asks] = [best("bids"), best("asks")];
  const priced = orders.filter((each) => each.price);
  const prices = [...[...bids, ...asks].map(([, value]) => value), ...[...trades, ...priced].map((each) => Number(each.price))];
  if (!prices.length) return empty(t("The book is empty."));
  const [low, high] = [prices.reduce((a, b) => Math.min(a, b)), prices.reduce((a, b) => Math.max(a, b))];
  const room = (high - low || high / 100) * 0.15;
  const [from, to] = [Date.parse(start), Date.parse(end)];
  const { x, y, floor, grid, below, steps } = frame(width, HEIGHT, [from, to], [low - room, high + room], price);
  const deepest = Math.max(1, ...book.flatMap((each) => [...each.bids, ...each.asks].map(([, quantity]) => quantity)));
  const levels = book.flatMap((sample, place) => {
    const [left, right] = [sample.at, book[place + 1]?.at ?? end].map((at) => x(Date.parse(at)));
    const cell = (kind) => ([value, quantity]) =>
      Math.abs(value - (low + high) / 2) < (high - low) / 2 + room &&
      h(`rect.level.${kind}`, { x: left, width: right - left, y: y(value) - 5, height: 10, "fill-opacity": 0.06 + 0.4 * Math.sqrt(quantity / deepest) });
    return [sample.bids.map(cell("rises")), sample.asks.map(cell("falls"))];
  });
  const told = (each) => h("title", `${word(each.side ?? each.kind)}: ${t("{0} at {1}", number(each.quantity), price(each.price))}`);
  const own = priced.map((each) => {
    const [x1, x2, level] = [x(Math.max(each.from, from)), x(each.to), y(each.price)];
    const pulled = each.ending === "CAME" && h("path.pulled", { d: `M${x2 - 4} ${level - 4}l8 8m0 -8l-8 8` });
    return h("g", told(each), h(`line.actor.${each.side}`, { x1, x2: Math.max(x2, x1 + 2), y1: level, y2: level }), pulled);
  });
  const dots = trades.map((each) => h(`circle.${each.side ? `actor.${each.side}` : "volume"}`, { cx: x(Date.parse(each.at)), cy: y(each.price), r: each.side ? 5.5 : 2.5 }, told(each)));
  const raised = x(Date.parse(alert.raised_at));
  const pace = 1000 * (PACES.find((each) => (to - from) / each / 1000 < width / 110) ?? PACES.at(-1));
  const first = Math.ceil((from + pace / 4) / pace) * pace;
  const hours = Array.from({ length: Math.ceil((to - pace / 4 - first) / pace) }, (_, place) => first + place * pace).map((at) => below(at, time(at)));
  const mark = [h("line.chosen", { x1: raised, x2: raised, y1: MARGIN.top + 4, y2: floor }), h("text.middle.chosen", { x: raised, y: 11 }, t("Alert"))];
  const quotes = [bids.length > 0 && h("path.rises", { d: steps(bids) }), asks.length > 0 && h("path.falls", { d: steps(asks) })];
  const legend = [["rises", t("Bids")], ["falls", t("Asks")], ["actor.buy", t("It buys")], ["actor.sell", t("It sells")], ["pulled", t("Pulled")], ["volume", t("Others' trades")]];
  return [
    h("svg", { width, height: HEIGHT, role: "img", "aria-label": t("The book and the price around the alert") }, grid, hours, levels, quotes, own, dots, mark),
    h("ul.legend", legend.map(([kind, text]) => h(`li.${kind}`, text))),
  ];
}

function show(signal, { alert, ...evidence }) {
  const orders = stretches(evidence.records, Date.parse(evidence.end));
  const columns = [
    [t("Order"), (each) => h("a", { href: path`#/auditor/${each.number}` }, each.number)],
    [t("Side"), (each) => side(each.side)],
    [t("Quantity"), (each) => number(each.quantity), "number"],
    [t("Price"), (each) => price(each.price), "number"],
    [t("From"), (each) => time(each.from)],
    [t("To"), (each) => each.ending && `${time(each.to)} · ${ENDINGS[each.ending]}`],
  ];
  const { id, state } = alert;
  const draft = button(t("Draft a report"), "report", () => attempt(download(`report-${id}.html`, path`supervision/cases/${id}/report`)));
  const acts = venue.user.role === "supervisor" && [draft, state === "open" && power("acknowledge_case", { id }), state !== "closed" && power("close_case", { id })];
  const facts = [
    tile(t("Instrument"), link(alert.symbol)),
    tile(t("Member"), alert.member),
    alert.client != null && tile(t("Client code"), String(alert.client)),
    alert.score != null && tile(t("Score"), t("{0} of 100", alert.score)),
    tile(t("Time"), when(alert.raised_at)),
  ];
  return h(
    "div.stack",
    panel(word(alert.kind), [h("div.stack", h("p", venueText(alert.text)), h("dl.tiles", facts), h("div.buttons", acts))]),
    panel(t("Evidence"), [chart(signal, (width) => picture(width, alert, evidence, orders)), evidence.is_cut && empty(t("There was more than this shows."))]),
    panel(t("Its orders"), table(columns, orders.slice(0, MOST_ROWS), t("It had no order in the book."))),
  );
}

export function evidence(signal, id) {
  const found = loaded(signal, () => get(path`supervision/cases/${id}/evidence`), (each) => show(signal, each));
  return [h("div.heading", h("h1", t("Alert {0}", id))), found];
}
