// An instrument's candles, with time frames, a crosshair, and its ranges and auctions as layers.

import { MARGIN, chart, frame } from "./charts.js";
import { every, fill, h } from "./dom.js";
import { minute, number, price, shortDay, t, word } from "./language.js";
import { empty, isAuction, loaded, panel } from "./parts.js";
import { get, now, path, today } from "./venue.js";

const MINUTE_MS = 60_000;
const DAY = 1440;
/** Each is its label, a candle's minutes, and the days shown. */
const FRAMES = [[t("1 min"), 1, 1], [t("5 min"), 5, 1], [t("15 min"), 15, 4], [t("1 h"), 60, 10], [t("Day"), DAY, 31]];
const view = { frame: 1, ranges: false, auctions: true };

const at = (event) => Date.parse(event.at);

/** The panel has `refresh()`. The view that is chosen holds for every instrument. */
export function candlePanel(signal, symbol) {
  let found = null;
  const cursor = { readout: h("p.readout"), place: null };
  const picture = chart(signal, (width, height) =>
    found?.candles.length || found?.history.length ? draw(width, height, found, cursor) : empty(found ? t("There have been no trades.") : t("Loading…")),
  );
  const data = loaded(signal, () => fetch(symbol), (latest) => {
    found = latest;
    picture.redraw();
  });
  const frames = FRAMES.map(([label], place) => h("button.small", { "aria-pressed": String(place === view.frame), onclick: () => choose(place) }, label));
  function choose(chosen) {
    view.frame = chosen;
    frames.forEach((each, place) => (each.ariaPressed = String(place === chosen)));
    data.refresh();
  }
  const layer = (name, label) => {
    const onchange = (event) => {
      view[name] = event.target.checked;
      picture.redraw();
    };
    return h("label.flag", h("input", { type: "checkbox", checked: view[name], onchange }), label);
  };
  every(signal, 5000, () => picture.redraw());
  const tools = [h("div.frames", { role: "group", "aria-label": t("Time frame") }, frames), layer("ranges", t("Ranges")), layer("auctions", t("Auctions"))];
  const element = panel(t("Price"), [cursor.readout, picture], tools);
  element.classList.add("candles");
  element.refresh = data.refresh;
  return element;
}

/** One past session, `from` its first order `to` its last. `mark` puts the crosshair at a local time. */
export function sessionChart(signal, { candles, minutes, history, from, to }) {
  const cursor = { readout: h("p.readout"), place: null };
  const within = (each) => ({ ...each, at: each.at < from ? from : each.at > to ? to : each.at });
  const phases = [...history.map(within), { event: "phase", phase: "closed", at: to }];
  const picture = chart(signal, (width, height) => (candles.length ? draw(width, height, { candles, minutes, history: phases }, cursor) : empty(t("There have been no trades."))));
  function mark(moment) {
    cursor.place = candles.findLastIndex((each) => each.at.slice(0, 19) <= moment);
    picture.redraw();
  }
  return { parts: [cursor.readout, picture], mark };
}

async function fetch(symbol) {
  const [address, [, minutes, days]] = [path`instruments/${symbol}`, FRAMES[view.frame]];
  const [instrument, opened] = await Promise.all([get(address), get(`${address}/events`, { event: "opened", newest_first: true, limit: 1 })]);
  const date = opened.items[0]?.date ?? today();
  const since = new Date(Date.parse(date) - (days - 1) * DAY * MINUTE_MS).toISOString().slice(0, 10);
  const [candles, events] = await Promise.all([
    get(`${address}/candles`, { date, minutes, days }),
    minutes < DAY ? get(`${address}/events`, { since, limit: 1000, newest_first: true }) : { items: [] },
  ]);
  return { instrument, candles, minutes, history: events.items.filter(({ event }) => ["phase", "ranges"].includes(event)).reverse() };
}

/** The sessions side by side, with no nights between them. `place` gives a time's distance from the start. */
function timeline(candles, phases, length) {
  const days = new Map();
  const cover = (text, from, to) => {
    const [start, end] = days.get(text.slice(0, 10)) ?? [from, to];
    days.set(text.slice(0, 10), [Math.min(start, from), Math.max(end, to)]);
  };
  phases.forEach((each, place) => each.phase !== "closed" && cover(each.at, at(each), phases[place + 1] ? at(phases[place + 1]) : now()));
  for (const each of candles) cover(each.at, at(each), at(each) + length);
  const spans = [...days.values()].sort(([a], [b]) => a - b);
  const place = (time) => spans.reduce((sum, [start, end]) => sum + Math.min(Math.max(time - start, 0), end - start), 0);
  return { spans, place, total: Math.max(place(Infinity), 24 * length) };
}

function rangeLines({ instrument, candles, history }, place, end) {
  const lasting = (points) => points.length > 0 && [...points, [end, points.at(-1)[1]]];
  const ranges = history.filter(({ event, static_low }) => event === "ranges" && static_low !== "0");
  const lines = ["static_low", "static_high"].map((name) => ["static", lasting(ranges.map((each) => [place(at(each)), Number(each[name])]))]);
  for (const sign of instrument.mode === "continuous" && instrument.dynamic_range !== "0" ? [-1, 1] : []) {
    lines.push(["dynamic", lasting(candles.map((each) => [place(at(each)), each.close * (1 + (sign * instrument.dynamic_range) / 100)]))]);
  }
  return lines.filter(([, points]) => points);
}

function draw(width, height, found, cursor) {
  const { instrument, candles, history, minutes } = found;
  const [length, phases] = [minutes * MINUTE_MS, history.filter(({ event }) => event === "phase")];
  const { spans, place, total } = timeline(candles, phases, length);
  const lines = view.ranges ? rangeLines(found, place, place(now())) : [];
  const prices = [...candles.flatMap((each) => [each.low, each.high]), ...lines.flatMap(([, points]) => points.map(([, value]) => value))].map(Number);
  const [low, high] = [Math.min, Math.max].map((pick) => pick(...(prices.length ? prices : [instrument.ticker.reference_price])));
  const room = (high - low || high / 100) * 0.08;
  const { x, y, floor, grid, below, steps } = frame(width, height, [0, total], [low - 3 * room, high + room], price);
  const middle = (candle) => x(place(at(candle)) + length / 2);
  const [thick, most] = [Math.max((x(length) - x(0)) * 0.7, 1), Math.max(...candles.map((each) => each.volume))];

  const auctions = phases.map((each, index) => {
    const [from, to] = [at(each), phases[index + 1] ? at(phases[index + 1]) : now()].map((time) => x(place(time)));
    return isAuction(each.phase) && h("rect.auction", { x: from, width: Math.max(to - from, 1), y: 0, height: floor }, h("title", word(each.phase)));
  });
  const bodies = candles.map((each) => {
    const [left, bar] = [middle(each) - thick / 2, Math.max((each.volume / most) * floor * 0.14, 1)];
    const [top, bottom] = [Math.max, Math.min].map((pick) => y(pick(each.open, each.close)));
    const wick = h("line", { x1: middle(each), x2: middle(each), y1: y(each.high), y2: y(each.low) });
    return [
      h("rect.volume", { x: left, width: thick, y: floor - bar, height: bar }),
      h(`g.candle.${Number(each.close) < Number(each.open) ? "falls" : "rises"}`, wick, h("rect", { x: left, width: thick, y: top, height: Math.max(bottom - top, 1.5) })),
    ];
  });
  const layers = [view.auctions && auctions, grid, times(spans, minutes, (time) => x(place(time))).map(([time, text]) => below(place(time), text))];
  const picture = h("svg", { width, height, role: "img", tabindex: 0, "data-focus": "chart", "aria-label": t("Price chart") }, layers, lines.map(([kind, points]) => h(`path.${kind}`, { d: steps(points) })), bodies);
  crosshair(picture, candles, cursor, (candle) => {
    const [across, down] = [middle(candle), y(candle.close)];
    return { across, lines: [{ x1: across, x2: across, y1: 0, y2: floor }, { x1: MARGIN.left, x2: width - MARGIN.right, y1: down, y2: down }] };
  });
  return picture;
}

/** Each day's start, and with one day its hours, as far apart as their labels need. */
function times(spans, minutes, x) {
  const all = spans.length === 1 && minutes < DAY ? [] : spans.map(([start]) => [start, shortDay(start)]);
  if (spans.length === 1 && minutes < DAY) {
    const [[start, end]] = spans;
    const gap = ([5, 15, 30, 60, 120].find((each) => ((x(end) - x(start)) * each * MINUTE_MS) / (end - start) > 70) ?? 240) * MINUTE_MS;
    for (let time = Math.ceil(start / gap) * gap; time <= end; time += gap) all.push([time, minute(time)]);
  }
  let last = -Infinity;
  return all.filter(([time]) => x(time) - last > 60 && (last = x(time)));
}

/** It follows the pointer, or the arrow keys, from candle to candle. The `cursor` outlives each drawing. */
function crosshair(picture, candles, cursor, marksOf) {
  const [cross, marks] = [h("g.cross"), candles.map(marksOf)];
  const chosen = () => Math.min(Math.max(cursor.place ?? Infinity, 0), candles.length - 1);
  function show(place) {
    cursor.place = place;
    const candle = candles[chosen()];
    if (!candle) return fill(cursor.readout);
    const figures = [[t("Open"), price(candle.open)], [t("High"), price(candle.high)], [t("Low"), price(candle.low)], [t("Last"), price(candle.close)], [t("Volume"), number(candle.volume)]];
    fill(cursor.readout, h("span", `${shortDay(candle.at)} ${minute(candle.at)}`), figures.map(([label, value]) => h("span", `${label} `, h("b", value))));
    return fill(cross, place !== null && marks[chosen()].lines.map((line) => h("line", line)));
  }
  picture.addEventListener("pointermove", (event) => {
    const distances = marks.map(({ across }) => Math.abs(across + picture.getBoundingClientRect().left - event.clientX));
    show(distances.indexOf(Math.min(...distances)));
  });
  picture.addEventListener("pointerleave", () => show(null));
  picture.addEventListener("keydown", ({ key }) => key.match(/^Arrow(Left|Right)$/) && show(chosen() + (key === "ArrowLeft" ? -1 : 1)));
  picture.append(cross);
  show(cursor.place);
}
