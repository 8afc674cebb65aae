// The pieces that every view is made of.

import { every, fill, h } from "./dom.js";
import { percent, t, word } from "./language.js";
import { Refusal, news, now, path } from "./venue.js";

export const empty = (text) => h("p.empty", text);

export function panel(title, body, ...tools) {
  return h("section.panel", { "aria-label": title }, h("header", h("h2", title), tools), body);
}

export const tile = (label, value) => h("div.tile", h("dt", label), h("dd", value));

export const link = (symbol) => symbol && h("a.symbol", { href: path`#/instrument/${symbol}`, "data-focus": symbol }, symbol);

export const tag = (value, tone = value) => h(`span.tag.${tone}`, word(value));

export const side = (value) => h(`span.${value === "buy" ? "up" : "down"}`, word(value));

export function button(label, focus, onclick, kind = "") {
  return h(`button.small.${kind}`, { type: "button", "data-focus": focus, onclick }, label);
}

/** Each column is [heading, what a row shows there, its classes]. */
export function table(columns, rows, nothing) {
  if (!rows.length) return empty(nothing);
  const body = rows.map((row) => h("tr", cells(columns, row)));
  return h("div.scrolls", { tabindex: 0 }, h("table", headings(columns), h("tbody", body)));
}

export function headings(columns) {
  return h("thead", h("tr", columns.map(([label, , kind = ""]) => h(`th.${kind}`, { scope: "col" }, label))));
}

export const cells = (columns, row) => columns.map(([, show, kind = ""]) => h(`td.${kind}`, show(row)));

export const isAuction = (phase) => phase.includes("auction") || phase.includes("extension");

export const phaseTag = (phase) => tag(phase, isAuction(phase) ? "auction" : phase);

export function change(value, from) {
  if (value == null) return "–";
  const moved = (value / from - 1) * 100;
  return h(`span.${moved > 0 ? "up" : moved < 0 ? "down" : ""}`, percent(moved, "exceptZero"));
}

/** The time left by the timetable. An auction then goes on for a random while that nobody is told. */
export function countdown(until) {
  return until && h("span.countdown", { "data-until": Date.parse(until) }, timeLeft(Date.parse(until)));
}

export function timeLeft(until) {
  const seconds = Math.ceil((until - now()) / 1000);
  const [hours, minutes, rest] = [seconds / 3600, (seconds / 60) % 60, seconds % 60].map(Math.floor);
  const two = (part) => String(part).padStart(2, "0");
  return seconds <= 0 ? t("any moment") : hours ? `${hours} h ${two(minutes)} min` : `${minutes}:${two(rest)}`;
}

/**
 * An element that shows what `fetch` gives. It loads again on `refresh()`, when the connection returns, and every
 * `period` milliseconds if there is one. What it last showed stays while the venue is away.
 */
export function loaded(signal, fetch, show, period) {
  const element = h("div", h("p.empty.loading", t("Loading…")));
  let shown, isBusy, isStale;
  element.refresh = async () => {
    if (isBusy) return void (isStale = true);
    isBusy = true;
    try {
      const found = await fetch();
      if (JSON.stringify(found) !== shown) fill(element, show(found));
      shown = JSON.stringify(found);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      if (shown === undefined) fill(element, empty(error.message));
    } finally {
      isBusy = false;
    }
    if (isStale && !signal.aborted) {
      isStale = false;
      element.refresh();
    }
  };
  news.addEventListener("connection", element.refresh, { signal });
  if (period) every(signal, period, element.refresh);
  element.refresh();
  return element;
}
