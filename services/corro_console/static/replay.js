// The page of `corro view`: the auditor's, with a chart and the trades, for a log that nothing is added to.

import { sessionChart } from "./candles.js";
import { fill, h } from "./dom.js";
import { brand, switches } from "./frame.js";
import { number, price, t, useTimeZone } from "./language.js";
import { panel, table, when } from "./parts.js";
import { get, venue } from "./venue.js";
import { answering, auditor } from "./views/auditor.js";

const { signal } = new AbortController();
const { name, time_zone, now, sessions } = await get("view");
useTimeZone(time_zone);
venue.clock = { at: Date.parse(now), text: now };
venue.tickers = new Map(sessions.map(({ symbol }) => [symbol, { symbol }]));

const [prices, trades] = [h("div.candles"), h("div")];
const columns = [
  [t("Time"), (each) => when(each.at)],
  [t("Price"), (each) => price(each.price), "number.strong"],
  [t("Quantity"), (each) => number(each.quantity), "number"],
];
let [chart, at] = [null, null];
const askTrades = answering(trades, (found) => table(columns, found, t("There have been no trades.")));
const askChart = answering(prices, (found) => {
  chart = sessionChart(signal, found);
  chart.mark(at);
  return chart.parts;
});

const replay = {
  title: name,
  date: sessions[0].date,
  chart: prices,
  aside: panel(t("Trades"), trades),
  opened(symbol, date) {
    const { first, last } = sessions.find((each) => each.symbol === symbol && each.date === date) ?? {};
    askChart(async () => ({ ...(await get("view/session", { symbol, date })), from: first, to: last }));
    return first && [first.slice(11), last.slice(11)];
  },
  moved(symbol, moment) {
    at = moment;
    chart?.mark(at);
    askTrades(() => get("view/trades", { symbol, at: moment }));
  },
};
document.title = `${name} · corro`;
document.body.append(h("header.top", brand, h("p.faint", t("Read only")), switches), fill(h("main"), auditor(signal, null, replay)));
