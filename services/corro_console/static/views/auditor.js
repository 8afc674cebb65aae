// The auditor's page. Each answer is a replay of the log.

import { chart, curves } from "../charts.js";
import { fill, h } from "../dom.js";
import { field, form, submit } from "../forms.js";
import { number, price, pricesLike, t, word } from "../language.js";
import { button, empty, link, panel, phaseTag, table, when } from "../parts.js";
import { Refusal, get, today, venue } from "../venue.js";

const DAY_SECONDS = 86_400;

const clockOf = (second) => new Date(second * 1000).toISOString().slice(11, 19);
const secondOf = (clock) => Date.parse(`1970-01-01T${clock.slice(0, 8)}Z`) / 1000;

/** Shows the answer to the latest question. Those that were asked while one was on its way are skipped. */
export function answering(element, show) {
  let [next, isBusy] = [null, false];
  return async (question) => {
    next = question;
    if (isBusy) return;
    isBusy = true;
    element.ariaBusy = "true";
    if (!element.hasChildNodes()) fill(element, empty(t("Replaying the log…")));
    while (next) {
      const asked = next;
      next = null;
      try {
        const answer = await asked();
        if (!next || element.querySelector("table")) fill(element, show(answer));
      } catch (error) {
        if (!(error instanceof Refusal)) throw error;
        fill(element, empty(error.message));
      }
    }
    isBusy = false;
    element.ariaBusy = "false";
  };
}

/** `replay` adds to it what `corro view` shows, and hears of each session that is opened and of each move. */
export function auditor(signal, orderNumber, replay = null) {
  const [book, auctions, story, life] = [h("div"), h("div"), h("div"), h("div", empty(t("Give an order's id, or choose one in the book.")))];
  const controls = [
    field({ label: t("Instrument"), kind: "symbol", value: venue.tickers.keys().next().value }),
    field({ label: t("Session"), kind: "date", value: replay?.date ?? today() }),
  ];
  const [symbol, date] = controls.map((each) => each.querySelector("input"));
  const clock = h("input", { type: "time", step: 1, id: "moment" });
  const slider = h("input", { type: "range", "aria-label": t("Move through the session") });

  const askLife = answering(life, showLife);
  const follow = (query) => {
    askLife(() => get("audit/order", query));
    life.scrollIntoView({ block: "nearest" });
  };
  const askBook = answering(book, (found) => showBook(found, follow));
  const askAuctions = answering(auctions, (found) => showAuctions(found, explain));

  function moveTo(second) {
    [slider.value, clock.value] = [second, clockOf(second)];
    slider.ariaValueText = clock.value;
    const at = `${date.value}T${clockOf(second)}`;
    askBook(() => get("audit/book", { symbol: symbol.value, at }));
    replay?.moved(symbol.value, at);
  }

  function explain(auction) {
    const chosen = fill(story, showAuction(signal, auction)).querySelector("tr:has(.tag)");
    chosen?.closest(".scrolls").scrollTo(0, chosen.offsetTop - 160);
    moveTo(secondOf(auction.at.slice(11)) - 1);
  }

  function openSession() {
    if (!symbol.value || !date.value) return;
    const [first, last] = replay?.opened(symbol.value, date.value)?.map(secondOf) ?? [];
    const end = date.value === today() ? secondOf(venue.clock.text.slice(11)) : DAY_SECONDS - 1;
    [slider.min, slider.max] = [first ?? 0, Math.min((last ?? end) + 1, replay && first !== undefined ? DAY_SECONDS - 1 : end)];
    moveTo(Number(slider.max));
    [story, auctions].forEach((each) => fill(each));
    askAuctions(() => get("audit/auctions", { symbol: symbol.value, date: date.value }));
  }

  for (const each of [symbol, date]) each.addEventListener("change", openSession);
  slider.addEventListener("input", () => moveTo(Number(slider.value)));
  clock.addEventListener("change", () => clock.value && moveTo(secondOf(clock.value.padEnd(8, ":00"))));
  openSession();
  if (orderNumber) follow({ number: orderNumber });

  const orderFields = [{ name: "id", label: t("Order id"), required: true }, { name: "member", label: t("Member") }];
  const moment = h("div.field", h("label", { for: "moment" }, t("Time")), clock);
  return [
    h("div.heading", h("h1", replay?.title ?? t("Audit"))),
    h(
      "div.columns",
      h("div.stack", panel(t("The book at any moment"), [h("div.fields", controls, moment), replay?.chart, slider, book]), panel(t("Auctions"), [auctions, story])),
      h(
        "aside.stack",
        replay?.aside,
        panel(t("The log"), form(h("p.faint", t("Checks the hash chain, replays every record and compares the events.")), submit(t("Verify")), verify)),
        panel(t("An order's life"), [form(h("div.fields", orderFields.map(field)), submit(t("Follow")), follow), life]),
      ),
    ),
  ];
}

async function verify() {
  const found = await get("audit/verification");
  if (found.fault) throw new Refusal(found.fault);
  return [t("Whole and reproduced: {0} records and {1} events.", number(found.records), number(found.events)), h("span.hash", found.head)];
}

function showBook(book, follow) {
  const write = pricesLike([...book.bids, ...book.asks, ...book.midpoint].map((order) => order.price));
  const columns = (tone) => [
    [t("Price"), (order) => h(`span.${tone}`, order.price ? write(order.price) : word(order.type)), "number"],
    [t("Remaining"), (order) => number(order.open), "number"],
    [t("Shown"), (order) => number(order.shown), "number"],
    [t("Member"), (order) => order.member],
    [t("Order"), (order) => button(order.id, order.number, () => follow({ number: order.number }), "link")],
  ];
  const sides = [[t("Bids"), book.bids, "up"], [t("Asks"), book.asks, "down"], [t("Midpoint and NAV orders"), [...book.midpoint, ...book.nav], ""], [t("Waiting orders"), book.waiting, ""]];
  const indicative = book.indicative && ` · ${t("Indicative")} ${t("{0} at {1}", number(book.indicative[1]), price(book.indicative[0]))}`;
  return [
    h("p.moment", link(book.symbol), phaseTag(book.phase), h("span.faint", t("{0}, after record {1} · last {2}", when(book.at), number(book.seq), price(book.last_price)), indicative)),
    h("div.halves", sides.filter(([, orders, tone]) => tone || orders.length).map(([name, orders, tone]) => h("div", h("h3", name), table(columns(tone), orders.slice(0, 500), t("There are no orders."))))),
  ];
}

function showAuctions(auctions, explain) {
  const columns = [
    [t("Time"), (each) => when(each.at)],
    [t("Phase"), (each) => word(each.phase)],
    [t("Outcome"), (each) => word(each.outcome), "wide"],
    [t("Price"), (each) => price(each.price), "number"],
    [t("Quantity"), (each) => number(each.quantity), "number"],
    [t("Actions"), (each) => button(t("Explain"), each.at, () => explain(each)), "actions"],
  ];
  return table(columns, auctions, t("No auction ended in this session."));
}

function showAuction(signal, auction) {
  const points = auction.candidates.map((row) => [Number(row.price), row.demand, row.supply]).reverse();
  const fate = (row) => (row.price === auction.price ? h("span.tag.met", t("Chosen")) : h("span.faint", t("Out at step {0}", row.steps + 1)));
  const write = pricesLike(auction.candidates.map((row) => row.price));
  const figure = (label, name) => [label, (row) => number(row[name]), "number"];
  const columns = [
    [t("Price"), (row) => write(row.price), "number.strong"],
    figure(t("Demand"), "demand"),
    figure(t("Supply"), "supply"),
    figure(t("Volume"), "volume"),
    figure(t("Surplus"), "surplus"),
    [t("Outcome"), fate],
  ];
  return [
    h("h3", `${word(auction.phase)} · ${when(auction.at)}`),
    h("p", { lang: "en" }, auction.text),
    points.length > 0 && [chart(signal, (width) => curves(width, points, auction.price && [auction.price, auction.quantity])), table(columns, auction.candidates)],
  ];
}

function showLife(steps) {
  const item = (step) =>
    h("li", h("time", when(step.at)), h("div", h("strong", `${step.member} · ${step.symbol} · ${step.id}`), h("p", { lang: "en" }, step.text), h("p.faint", step.rule)));
  return steps.length ? h("ul.notices", steps.map(item)) : empty(t("The log has no such order."));
}
