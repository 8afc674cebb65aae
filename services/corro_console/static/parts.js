// The pieces that every view is made of.

import { every, fill, h } from "./dom.js";
import { percent, shortDay, t, time, word } from "./language.js";
import { Refusal, news, now, path, today } from "./venue.js";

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

/** A moment, with its date unless that is today. */
export const when = (at) => (at.startsWith(today()) ? time(at) : `${shortDay(at)}, ${time(at)}`);

/** Each column is [heading, what a row shows there, its classes]. */
export function table(columns, rows, nothing) {
  if (!rows.length) return empty(nothing);
  const body = rows.map((row) => h("tr", cells(columns, row)));
  return h("div.scrolls", { tabindex: 0 }, h(`table.${columns.length > 4 ? "cards" : ""}`, headings(columns), h("tbody", body)));
}

export function headings(columns) {
  return h("thead", h("tr", columns.map(([label, , kind = ""]) => h(`th.${kind}`, { scope: "col" }, label))));
}

export const cells = (columns, row) => columns.map(([label, show, kind = ""]) => h(`td.${kind}`, { "data-label": label }, show(row)));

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
 * An element that shows what `fetch` gives. It loads again on `refresh()`, after an act, when the connection returns, and
 * every `period` milliseconds if there is one. What it last showed stays while the venue is away, or a row is being edited.
 */
export function loaded(signal, fetch, show, period) {
  const element = h("div", h("p.empty.loading", t("Loading…")));
  let shown, isBusy, isStale;
  element.refresh = async () => {
    if (isBusy) return void (isStale = true);
    isBusy = true;
    try {
      const found = await fetch();
      const text = today() + JSON.stringify(found);
      if (text !== shown && !element.querySelector(".editing")) {
        fill(element, show(found));
        shown = text;
      }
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
  for (const type of ["connection", "acted"]) news.addEventListener(type, element.refresh, { signal });
  if (period) every(signal, period, element.refresh);
  element.refresh();
  return element;
}

/** Each tab is [its label, its panel's name, its content]. All stay in the page, so each is ready when it is chosen. */
export function tabs(name, all) {
  const panels = all.map(([, label, content], place) => h("section.tab", { role: "tabpanel", id: `tab-${place}`, "aria-label": label }, content));
  const buttons = all.map(([label], place) => h("button", { role: "tab", "aria-controls": `tab-${place}`, onclick: () => choose(place) }, label));
  function choose(chosen) {
    buttons.forEach((each, place) => {
      each.ariaSelected = String(place === chosen);
      each.tabIndex = place === chosen ? 0 : -1;
      panels[place].hidden = place !== chosen;
    });
  }
  const onkeydown = (event) => {
    const step = { ArrowRight: 1, ArrowLeft: all.length - 1 }[event.key];
    const next = buttons[(buttons.indexOf(event.target) + step) % all.length];
    next?.focus();
    next?.click();
  };
  choose(0);
  return h("section.panel.tabs", { "aria-label": name }, h("div", { role: "tablist", "aria-label": name, onkeydown }, buttons), panels);
}

/** A list that goes back a page at a time. `fetch` takes the last page's `next`. */
export function paged(signal, fetch, show) {
  const places = [null];
  const turn = (label, move) =>
    button(label, label, () => {
      move();
      element.refresh();
    }, "repeats");
  const page = ({ items, next }) => [
    show(items),
    h("div.buttons", places.length > 1 && turn(t("Newer"), () => places.pop()), next !== null && turn(t("Older"), () => places.push(next))),
  ];
  const element = loaded(signal, () => fetch(places.at(-1)), page);
  return element;
}
