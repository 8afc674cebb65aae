// The day's price chart, and an auction's curves.

import { fill, h } from "./dom.js";
import { amount, minute, number, price, t, word } from "./language.js";
import { isAuction } from "./parts.js";

const HEIGHT = 300;
const MARGIN = { left: 8, right: 58, top: 12, bottom: 24 };
const MINUTE_MS = 60_000;

/** An element that `draw`s itself at its own width, again whenever that changes and on `redraw()`. */
export function chart(signal, draw) {
  const element = h("div.chart");
  element.redraw = () => element.clientWidth && fill(element, draw(element.clientWidth));
  const watcher = new ResizeObserver(() => requestAnimationFrame(element.redraw));
  watcher.observe(element);
  signal.addEventListener("abort", () => watcher.disconnect());
  return element;
}

function marks(low, high, count) {
  const rough = (high - low) / count;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = [1, 2, 5, 10].map((each) => each * power).find((each) => each >= rough);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, place) => (first + place) * step);
}

function frame(width, [left, right], [low, high], writeY) {
  const end = width - MARGIN.right;
  const floor = HEIGHT - MARGIN.bottom;
  const x = (value) => MARGIN.left + ((value - left) / (right - left)) * (end - MARGIN.left);
  const y = (value) => Math.min(Math.max(floor - ((value - low) / (high - low)) * (floor - MARGIN.top), 0), floor);
  const grid = marks(low, high, 6).map((value) => [
    h("line.grid", { x1: MARGIN.left, x2: end, y1: y(value), y2: y(value) }),
    h("text", { x: end + 6, y: y(value) + 4 }, writeY(value)),
  ]);
  const below = (value, text) => x(value) > 20 && h("text.middle", { x: x(value), y: HEIGHT - 6 }, text);
  const steps = (points) => points.map(([a, b], place) => `${place ? `H${x(a)}V` : `M${x(a)} `}${y(b)}`).join("");
  return { x, y, floor, grid, below, steps };
}

function picture(width, label, content, legend) {
  const keys = legend.map(([kind, text]) => h(`li.${kind}`, text));
  return [h("svg", { width, height: HEIGHT, role: "img", "aria-label": label }, content), h("ul.legend", keys)];
}

/** `history` is the session's public events. With `zoomed`, the scale follows the prices and not their ranges. */
export function priceChart(width, { instrument, candles, history, now, zoomed }) {
  const at = (event) => Date.parse(event.at);
  const phases = history.filter((event) => event.event === "phase");
  const start = at(history[0]);
  const end = Math.max(phases.at(-1)?.phase === "closed" ? at(phases.at(-1)) : now, start + 30 * MINUTE_MS);
  const lasting = (points) => [...points, [Math.min(end, now), points.at(-1)[1]]];
  const prices = candles.map((candle) => [at(candle), Number(candle.close)]);
  const dynamic = lasting([[start, Number(instrument.ticker.reference_price)], ...prices]);
  const ranges = history.filter((event) => event.event === "ranges");
  const limits = ["static_low", "static_high"].map((name) => lasting(ranges.map((each) => [at(each), Number(each[name])])));
  const bounds = (instrument.mode === "continuous" ? [-1, 1] : []).map((sign) =>
    dynamic.map(([time, value]) => [time, value * (1 + (sign * instrument.dynamic_range) / 100)]),
  );
  const scale = (zoomed ? dynamic : [dynamic, ...limits].flat()).map(([, value]) => value);
  const [low, high] = [Math.min(...scale), Math.max(...scale)];
  const room = (high - low || high / 100) * 0.08;
  const { x, y, floor, grid, below, steps } = frame(width, [start, end], [low - 3 * room, high + room], price);

  const auctions = phases.map((phase, place) => {
    const until = phases[place + 1] ? at(phases[place + 1]) : Math.min(end, now);
    const box = { x: x(at(phase)), width: Math.max(x(until) - x(at(phase)), 1), y: 0, height: floor };
    return isAuction(phase.phase) && h("rect.auction", box, h("title", `${word(phase.phase)} · ${minute(phase.at)}`));
  });
  const most = Math.max(...candles.map((candle) => candle.volume));
  const thick = Math.max((x(start + MINUTE_MS) - x(start)) * 0.7, 1);
  const volumes = candles.map((candle) => {
    const height = Math.max((candle.volume / most) * 38, 1);
    return h("rect.volume", { x: x(at(candle)), width: thick, y: floor - height, height }, h("title", number(candle.volume)));
  });
  const gap = [5, 10, 15, 30, 60, 120, 240].find((each) => x(start + each * MINUTE_MS) - x(start) > 70) ?? 480;
  const hours = [];
  for (let time = Math.ceil(start / gap / MINUTE_MS) * gap * MINUTE_MS; time <= end; time += gap * MINUTE_MS) {
    hours.push(below(time, minute(time)));
  }
  const inView = (line) => line.some(([, value]) => value > low - 3 * room && value < high + room);
  const [lastTime, last] = dynamic.at(-1);
  const content = [
    auctions, grid, hours, volumes,
    limits.filter(inView).map((line) => h("path.static", { d: steps(line) })),
    bounds.filter(inView).map((line) => h("path.dynamic", { d: steps(line) })),
    prices.length > 0 && [h("path.price", { d: steps(lasting(prices)) }), h("circle.price", { cx: x(lastTime), cy: y(last), r: 3.5 })],
  ];
  const legend = [["price", t("Price")], ["static", t("Static range")], ["auction", t("Auctions")], ["volume", t("Volume")]];
  if (bounds.length) legend.splice(2, 0, ["dynamic", t("Dynamic range")]);
  return picture(width, t("Price through the session"), content, legend);
}

/** `points` are [price, demand, supply], rising. */
export function curves(width, points, chosen) {
  const prices = [...points.map(([value]) => value), ...(chosen ? [Number(chosen[0])] : [])];
  const [low, high] = [Math.min(...prices), Math.max(...prices)];
  const room = (high - low || high / 100) * 0.12;
  const most = Math.max(...points.flatMap(([, demand, supply]) => [demand, supply]), chosen?.[1] ?? 1);
  const { x, y, floor, grid, below, steps } = frame(width, [low - room, high + room], [0, most * 1.12], amount);
  const demand = [[high + room, 0], ...points.map(([value, wanted]) => [value, wanted]).reverse()];
  const supply = [[low - room, 0], ...points.map(([value, , offered]) => [value, offered])];
  const curve = (kind, line, edge) => h(`path.${kind}`, { d: `${steps([...line, [edge, line.at(-1)[1]]])}V${floor}` });
  const mark = chosen && [
    h("line.chosen", { x1: x(chosen[0]), x2: x(chosen[0]), y1: 16, y2: floor }),
    h("circle.chosen", { cx: x(chosen[0]), cy: y(chosen[1]), r: 5 }),
    h("text.middle.chosen", { x: x(chosen[0]), y: 11 }, t("{0} at {1}", number(chosen[1]), price(chosen[0]))),
  ];
  const labels = marks(low - room, high + room, width / 90).map((value) => below(value, price(value)));
  const content = [grid, labels, curve("demand", demand, low - room), curve("supply", supply, high + room), mark];
  const legend = [["demand", t("Demand")], ["supply", t("Supply")], ["chosen", t("Auction price")]];
  return picture(width, t("Demand and supply"), content, legend);
}
