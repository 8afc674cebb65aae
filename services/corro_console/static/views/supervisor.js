// Supervision's page. Every act is confirmed, with a reason that goes into the log.

import { fill, h } from "../dom.js";
import { number, price, t, word } from "../language.js";
import { empty, link, loaded, panel, phaseTag, table, tag, when } from "../parts.js";
import { power } from "../powers.js";
import { venueText } from "../texts.js";
import { get, news, path, venue } from "../venue.js";
import { requests } from "./corrections.js";
import { figures } from "./figures.js";
import { makeKey } from "./keys.js";
import { everyMember } from "./members.js";
import { reportTable } from "./reports.js";
import { uploadButton } from "./upload.js";

const MOST_SHOWN = 100;
const MOST_NAMED = 8;
const GROUPS = [
  [t("One instrument"), ["halt", "suspend", "resume", "hold", "hold_fixing", "uncross", "set", "listing_measures"]],
  [t("The market"), ["halt_market", "suspend_market", "stop_system", "resume_market", "market_conditions", "review"]],
  [t("Hours"), ["prolong", "start_early", "auction_lengths", "provisional_close", "reopen", "confirm_close"]],
  [t("Members and trades"), ["waive", "cancel_trade", "amend_trade", "correct_nav", "kill", "lift_kill", "agreement", "set_provider"]],
];

export function supervisor(signal) {
  const cases = loaded(signal, () => get("supervision/cases"), (all) => showCases(all.toReversed()), 2000);
  const authorise = ({ symbol, member, id }) => power("authorise", { symbol, member, id });
  const showWaiting = (all) => reportTable(all.filter((each) => each.awaits === "authorisation"), authorise, t("No trade awaits authorisation."));
  const waiting = loaded(signal, () => get("reports"), showWaiting, 2000);
  const powers = GROUPS.map(([name, commands]) => [h("h3", name), h("div.powers", commands.map((each) => power(each)))]);
  return [
    h("div.heading", h("h1", t("Supervision"))),
    firstSteps(signal),
    requests(signal, null, 2000),
    h(
      "div.columns.aside-first",
      h("aside.stack", panel(t("Powers"), powers)),
      h("div.stack", panel(t("Held and stopped"), stopped(signal)), panel(t("Authorisations"), waiting), cases, figures(signal, true)),
    ),
  ];
}

/** Until something is listed and a member has a key. */
function firstSteps(signal) {
  async function fetch() {
    const [members, keys] = await Promise.all([everyMember(), get("keys")]);
    const dealers = members.filter((each) => ["member", "participant"].includes(each.role)).map((each) => each.member);
    return { isListed: venue.tickers.size > 0, dealer: dealers[0], hasKey: keys.some((key) => dealers.includes(key.member)) };
  }
  const step = (isDone, text, buttons) => h("li", h("p", text), isDone ? tag("done", "met") : buttons);
  const show = ({ isListed, dealer, hasKey }) =>
    !(isListed && hasKey) &&
    h("div.lead", panel(t("Open your market"), h(
      "ol.steps",
      step(isListed, t("List a company, or a file of them."), [power("list"), uploadButton("instruments")]),
      step(dealer, t("Admit a firm that will trade."), power("admit")),
      step(hasKey, t("Make its key. It signs in here with that, or connects by FIX or the API."), dealer && makeKey(dealer)),
    )));
  const element = loaded(signal, fetch, show);
  news.addEventListener("tickers", () => element.querySelector("ol") && element.refresh(), { signal });
  return element;
}

function stopped(signal) {
  const element = h("div");
  const mend = ({ symbol, phase }) => power(phase === "held_auction" ? "uncross" : "resume", { symbol });
  const indicative = (each) => each.indicative && h("small", t("{0} at {1}", number(each.indicative[1]), price(each.indicative[0])));
  const columns = [[t("Instrument"), (each) => [link(each.symbol), indicative(each)], "named"], [t("Phase"), (each) => phaseTag(each.phase)], [t("Actions"), mend, "actions"]];
  let shown;
  function show() {
    const found = [...venue.tickers.values()].filter((each) => ["held_auction", "halted", "suspended"].includes(each.phase)).slice(0, MOST_SHOWN);
    if (JSON.stringify(found) !== shown) fill(element, table(columns, found, t("No instrument is held, halted or suspended.")));
    shown = JSON.stringify(found);
  }
  news.addEventListener("tickers", show, { signal });
  show();
  return element;
}

function showCases(all) {
  const evidence = (each) =>
    each.event === "alert" &&
    h(
      "p.evidence",
      h("a", { href: path`#/case/${each.id}` }, t("See the evidence")),
      each.score != null && h("span", `${t("Score")}: ${each.score}`),
      each.orders.length > 0 && h("span", `${t("Orders")}: `, each.orders.slice(0, MOST_NAMED).map((order) => [h("a", { href: path`#/auditor/${order}` }, order), " "])),
      each.trades.length > 0 && h("span", `${t("Trades")}: ${each.trades.slice(0, MOST_NAMED).join(", ")}`),
    );
  const actions = ({ id, state }) =>
    state === "queued" ? power("notice_sent", { id }) : [state === "open" && power("acknowledge_case", { id }), power("close_case", { id })];
  const item = (each) =>
    h(
      `li.${each.event}`,
      h(
        "div",
        h("p", h("strong", word(each.kind)), " ", link(each.symbol), " ", h("span.faint", `${each.id} · ${when(each.raised_at)}`), " ", each.state === "acknowledged" && tag(each.state)),
        h("p", venueText(each.text), each.rule && ` (${each.rule})`),
        evidence(each),
        (each.note ?? each.reason) && h("p.faint", [each.by ?? each.ordered_by, each.note ?? each.reason].filter(Boolean).join(": ")),
      ),
      h("div.actions", actions(each)),
    );
  const list = (event, title, nothing) => {
    const found = all.filter((each) => each.event === event);
    const count = found.length > 0 && h("span.tag.auction", number(found.length));
    return panel(title, found.length ? h("ul.cases", { tabindex: 0 }, found.slice(0, MOST_SHOWN).map(item)) : empty(nothing), count);
  };
  return h(
    "div.stack",
    list("alert", t("Alerts"), t("No alert is open.")),
    list("finding", t("Findings"), t("Nothing needs your attention.")),
    list("regulator_notice", t("Notices for the regulator"), t("The queue is empty.")),
  );
}
