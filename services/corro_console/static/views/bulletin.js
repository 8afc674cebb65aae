// The daily bulletin.

import { h } from "../dom.js";
import { amount, date, number, percent, price, t, word } from "../language.js";
import { attempt } from "../forms.js";
import { button, empty, link, loaded, panel, table, tile } from "../parts.js";
import { download, get, path } from "../venue.js";

const MOST_DATES = 250;

export function bulletin(signal, chosen) {
  async function fetch() {
    const dates = await get("bulletins");
    const wanted = dates.includes(chosen) ? chosen : dates.at(-1);
    return { dates, found: wanted && (await get(path`bulletins/${wanted}`)) };
  }
  const nothing = empty(t("No session has ended yet. Its bulletin is published in the evening."));
  return [h("div.heading", h("h1", t("Bulletin"))), loaded(signal, fetch, ({ dates, found }) => (found ? show(dates, found) : nothing), 5000)];
}

function show(dates, found) {
  const onchange = (event) => (location.hash = `#/bulletin/${event.target.value}`);
  const options = dates.slice(-MOST_DATES).reverse().map((value) => h("option", { value, selected: value === found.date }, date(value)));
  const instrument = [t("Instrument"), (row) => link(row.symbol)];
  const priced = (label, name, kind = "") => [label, (row) => price(row[name]), `number.${kind}`];
  const moved = (row) => h(`span.${row.change > 0 ? "up" : row.change < 0 ? "down" : ""}`, percent(row.change, "exceptZero"));
  const totals = [[t("Trades"), (row) => number(row.trades), "number.wide"], [t("Volume"), (row) => number(row.volume), "number"], [t("Turnover"), (row) => amount(row.turnover), "number.wide"]];
  const prices = [
    instrument, priced(t("Previous close"), "previous_close", "wide"), priced(t("Open"), "open", "wide"), priced(t("High"), "high", "wide"),
    priced(t("Low"), "low", "wide"), priced(t("Closing price"), "close", "strong"), [t("Change"), moved, "number"], ...totals,
  ];
  const providers = [instrument, [t("Member"), (row) => row.member], [t("Role"), (row) => word(row.role)], [t("Status"), (row) => word(row.status)]];
  return h(
    "div.stack",
    h("div.heading", h("select", { "aria-label": t("Session"), onchange }, options), button(t("Download"), "csv", () => attempt(download(`bulletin-${found.date}.csv`, path`bulletins/${found.date}/csv`)))),
    h("dl.tiles", found.indices.map((index) => tile(word(index.segment), [price(index.level), " ", moved(index)]))),
    panel(t("Prices"), h("div.whole", table(prices, found.prices, t("Nothing is listed yet.")))),
    h(
      "div.halves",
      panel(t("Volumes"), table([instrument, [t("Kind"), (row) => word(row.kind)], ...totals], found.volumes, t("There have been no trades."))),
      panel(t("Providers"), table(providers, found.providers, t("No agreement is being measured."))),
    ),
    found.navs.length > 0 && panel(t("Net asset value"), table([instrument, [t("Date"), (row) => date(row.date)], priced(t("Price"), "price")], found.navs)),
    h("p.faint", t("Head of the log, at record {0}:", number(found.head.seq)), h("span.hash", found.head.hash)),
  );
}
