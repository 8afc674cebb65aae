// Supervision's page. Every act is confirmed, with a reason that goes into the log.

import { fill, h } from "../dom.js";
import { ask } from "../forms.js";
import { number, price, t, time, word } from "../language.js";
import { button, empty, link, loaded, panel, phaseTag, table, tag } from "../parts.js";
import { get, news, path, post, venue } from "../venue.js";
import { figures } from "./member.js";
import { reportTable } from "./reports.js";

const MOST_SHOWN = 100;
const SYMBOL = { name: "symbol", label: t("Instrument"), kind: "symbol", required: true };
const MEMBER = { name: "member", label: t("Member"), required: true };
const SEGMENT = { name: "segment", label: t("Segment"), hint: t("Empty for the whole market.") };
const KEY = { name: "key", label: t("Key's id"), hint: t("Empty for all the member's keys.") };
const TRADE = { name: "trade_id", label: t("Trade"), required: true };
const decimal = (name, label) => ({ name, label, kind: "decimal" });

/** By command: its name here, what it does, and its fields. */
const ACTS = {
  halt: [t("Halt"), t("Nothing trades until it resumes. Orders stay."), [SYMBOL]],
  suspend: [t("Suspend"), t("Nothing trades until it resumes. Orders stay."), [SYMBOL]],
  resume: [t("Resume"), t("Continuous trading returns through an auction."), [SYMBOL]],
  hold: [t("Hold in auction"), t("The auction has no end until you uncross it."), [SYMBOL]],
  uncross: [t("Uncross"), t("The held auction trades all that it can."), [SYMBOL]],
  set: [t("Change ranges"), t("Empty fields stay as they are."), [SYMBOL, decimal("static_range", t("Static range, %")), decimal("dynamic_range", t("Dynamic range, %")), decimal("reference_price", t("Reference price"))]],
  halt_market: [t("Halt the market"), t("Nothing trades until it resumes. Orders stay."), [SEGMENT]],
  resume_market: [t("Resume the market"), t("Continuous trading returns through an auction."), [SEGMENT]],
  waive: [t("Waive thresholds"), t("These orders are exempt from the thresholds today."), [SYMBOL, MEMBER, { name: "ids", label: t("Order ids, with commas"), kind: "list", required: true }]],
  cancel_trade: [t("Cancel a trade"), t("Both parties must have consented."), [SYMBOL, TRADE, { name: "manifest_error", label: t("It has a manifest error"), kind: "flag" }]],
  amend_trade: [t("Amend a trade"), t("Both parties must have consented."), [SYMBOL, TRADE, decimal("price", t("Price")), { name: "quantity", label: t("Quantity"), kind: "whole" }]],
  kill: [t("Kill switch"), t("The member's orders are cancelled, and new ones refused."), [MEMBER, KEY]],
  lift_kill: [t("Lift a kill"), t("The member can send orders again."), [MEMBER, KEY]],
  authorise: [t("Authorise"), t("The trade is made at once."), []],
  acknowledge_case: [t("Acknowledge"), null, []],
  close_case: [t("Close"), null, []],
  notice_sent: [t("Mark as sent"), null, []],
};
const GROUPS = [
  [t("One instrument"), ["halt", "suspend", "resume", "hold", "uncross", "set"]],
  [t("The market"), ["halt_market", "resume_market"]],
  [t("Members and trades"), ["waive", "cancel_trade", "amend_trade", "kill", "lift_kill"]],
];

export function supervisor(signal) {
  const done = h("p.said", { role: "status" });

  /** A button for a command, with some of its fields `known`. */
  function act(command, known = {}) {
    const [label, text, fields] = ACTS[command];
    const asked = [...fields.filter(({ name }) => !(name in known)), { name: "note", label: t("Reason"), required: true }];
    const title = [label, known.symbol, known.id].filter(Boolean).join(" · ");
    const onclick = async () => {
      const outcome = await ask(title, text, asked, t("Confirm"), (given) => post(`supervision/${command}`, { ...known, ...given }));
      if (outcome) fill(done, t("{0}: logged as record {1}.", label, number(outcome.seq)));
      for (const each of [cases, waiting]) each.refresh();
    };
    return button(label, `${command} ${title}`, onclick, command === "kill" ? "danger" : "");
  }

  const cases = loaded(signal, () => get("supervision/cases"), (all) => showCases(all.toReversed(), act), 2000);
  const authorise = ({ symbol, member, id }) => act("authorise", { symbol, member, id });
  const showWaiting = (all) => reportTable(all.filter((each) => each.awaits === "authorisation"), authorise, t("No trade awaits authorisation."));
  const waiting = loaded(signal, () => get("reports"), showWaiting, 2000);
  const powers = GROUPS.map(([name, commands]) => [h("h3", name), h("div.powers", commands.map((each) => act(each)))]);
  return [
    h("div.heading", h("h1", t("Supervision"))),
    h(
      "div.columns.aside-first",
      h("aside.stack", panel(t("Powers"), [powers, done]), panel(t("Held and stopped"), stopped(signal, act))),
      h("div.stack", cases, panel(t("Authorisations"), waiting), figures(signal, true)),
    ),
  ];
}

function stopped(signal, act) {
  const element = h("div");
  const mend = ({ symbol, phase }) => act(phase === "held_auction" ? "uncross" : "resume", { symbol });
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

function showCases(all, act) {
  const evidence = (each) =>
    each.event === "alert" &&
    h(
      "p.evidence",
      each.orders.length > 0 && h("span", `${t("Orders")}: `, each.orders.map((order) => [h("a", { href: path`#/auditor/${order}` }, order), " "])),
      each.trades.length > 0 && h("span", `${t("Trades")}: ${each.trades.join(", ")}`),
    );
  const actions = ({ id, state }) =>
    state === "queued" ? act("notice_sent", { id }) : [state === "open" && act("acknowledge_case", { id }), act("close_case", { id })];
  const item = (each) =>
    h(
      `li.${each.event}`,
      h(
        "div",
        h("p", h("strong", word(each.kind)), " ", link(each.symbol), " ", h("span.faint", `${each.id} · ${time(each.raised_at)}`), " ", each.state === "acknowledged" && tag(each.state)),
        h("p", { lang: "en" }, each.text, each.rule && ` (${each.rule})`),
        evidence(each),
        (each.note ?? each.reason) && h("p.faint", [each.by ?? each.ordered_by, each.note ?? each.reason].filter(Boolean).join(": ")),
      ),
      h("div.actions", actions(each)),
    );
  const list = (event, title, nothing) => {
    const found = all.filter((each) => each.event === event);
    const count = found.length > 0 && h("span.tag.auction", number(found.length));
    return panel(title, found.length ? h("ul.cases", found.slice(0, MOST_SHOWN).map(item)) : empty(nothing), count);
  };
  return h(
    "div.stack",
    list("alert", t("Alerts"), t("No alert is open.")),
    list("finding", t("Findings"), t("Nothing needs your attention.")),
    list("regulator_notice", t("Notices for the regulator"), t("The queue is empty.")),
  );
}
