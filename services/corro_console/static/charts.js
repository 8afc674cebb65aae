// What charts are made of, and an auction's curves.

import { fill, h } from "./dom.js";
import { amount, number, price, t } from "./language.js";

const HEIGHT = 300;
export const MARGIN = { left: 8, right: 58, top: 12, bottom: 24 };

/** An element that `draw`s itself at its own size, again whenever that changes and on `redraw()`. */
export function chart(signal, draw) {
  const element = h("div.chart");
  element.redraw = () => element.clientWidth && fill(element, draw(element.clientWidth, element.clientHeight));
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

export function frame(width, height, [left, right], [low, high], writeY) {
  const end = width - MARGIN.right;
  const floor = height - MARGIN.bottom;
  const x = (value) => MARGIN.left + ((value - left) / (right - left)) * (end - MARGIN.left);
  const y = (value) => Math.min(Math.max(floor - ((value - low) / (high - low)) * (floor - MARGIN.top), 0), floor);
  const grid = marks(low, high, Math.max(height / 55, 2)).map((value) => [
    h("line.grid", { x1: MARGIN.left, x2: end, y1: y(value), y2: y(value) }),
    h("text", { x: end + 6, y: y(value) + 4 }, writeY(value)),
  ]);
  const below = (value, text) => x(value) > 20 && h("text.middle", { x: x(value), y: height - 6 }, text);
  const steps = (points) => points.map(([a, b], place) => `${place ? `H${x(a)}V` : `M${x(a)} `}${y(b)}`).join("");
  return { x, y, floor, grid, below, steps };
}

/** `points` are [price, demand, supply], rising. */
export function curves(width, points, chosen) {
  const prices = [...points.map(([value]) => value), ...(chosen ? [Number(chosen[0])] : [])];
  const [low, high] = [Math.min(...prices), Math.max(...prices)];
  const room = (high - low || high / 100) * 0.12;
  const most = Math.max(...points.flatMap(([, demand, supply]) => [demand, supply]), chosen?.[1] ?? 1);
  const { x, y, floor, grid, below, steps } = frame(width, HEIGHT, [low - room, high + room], [0, most * 1.12], amount);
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
  const picture = h("svg", { width, height: HEIGHT, role: "img", "aria-label": t("Demand and supply") }, content);
  return [picture, h("ul.legend", legend.map(([kind, text]) => h(`li.${kind}`, text)))];
}
