// Every command of supervision, as a dialog.

import { fill, h } from "./dom.js";
import { ask } from "./forms.js";
import { LABELS } from "./labels.js";
import { number, t, typed } from "./language.js";
import { button } from "./parts.js";
import { get, news, path, post, venue } from "./venue.js";

const STOPS = t("Nothing trades until it resumes. Orders stay.");
const RETURNS = t("Continuous trading returns through an auction.");
const CONSENTED = t("Both parties must have consented.");
const SCOPE = t("Name an instrument or a segment, or neither for the whole market.");
const CHANGES = t("Empty fields stay as they are. A dash removes a limit.");
const TERMS =
  "mode liquidity_band tick lot adt second_fixing midpoint_minimum midpoint_suspended max_quantity max_value max_deviation min_price max_price confirm_from manager subscription_fee redemption_discount subscription_notice_days redemption_notice_days redemption_limit shares provider_exempt max_nav_change cfi issuer_lei";

/** By command: its name here, what it does, and its fields. `!` marks a required one, and those after `|` are rare. */
export const POWERS = {
  list: [t("List an instrument"), t("In a session, it starts with an auction."), `symbol! name segment! reference_price! isin | kind parent static_range dynamic_range ${TERMS} issuer_request`],
  set: [t("Change terms"), CHANGES, `symbol! static_range dynamic_range reference_price from note! | name isin ${TERMS} issuer_request`],
  delist: [t("Delist"), t("Its orders are cancelled."), "symbol! note!"],
  corporate_action: [t("Enter a corporate action"), t("On its date, the reference price is adjusted and all orders are cancelled."), "symbol! kind! date! amount new_shares old_shares price note"],
  withdraw_corporate_action: [t("Withdraw"), null, "symbol! date! kind amount note!"],
  holiday: [t("Add a holiday"), t("There will be no session on this day."), "date! note | withdraw"],
  listing_measures: [t("Help a new listing"), t("For this session, before its first price."), "symbol! reference_price static_range first_price_is_reference note!"],
  admit: [t("Admit a member"), CHANGES, "member! role lei max_daily_value note"],
  suspend_member: [t("Suspend a member"), t("The member's orders are cancelled, and new ones refused."), "member! note!"],
  reinstate_member: [t("Reinstate a member"), t("The member can send orders again."), "member! note!"],
  kill: [t("Kill switch"), t("The member's orders are cancelled, and new ones refused."), "member! key note!"],
  lift_kill: [t("Lift a kill"), t("The member can send orders again."), "member! key note!"],
  waive: [t("Waive thresholds"), t("These orders are exempt from the thresholds today."), "symbol! member! ids! note!"],
  halt: [t("Halt"), STOPS, "symbol! note!"],
  suspend: [t("Suspend"), STOPS, "symbol! note!"],
  resume: [t("Resume"), RETURNS, "symbol! note!"],
  hold: [t("Hold in auction"), t("The auction has no end until you uncross it."), "symbol! note!"],
  hold_fixing: [t("Hold a fixing"), t("The auction has no end until you uncross it."), "symbol! note!"],
  uncross: [t("Uncross"), t("The held auction trades all that it can."), "symbol! note!"],
  halt_market: [t("Halt the market"), STOPS, "segment note!"],
  suspend_market: [t("Suspend the market"), STOPS, "segment note!"],
  stop_system: [t("Stop the system"), STOPS, "note!"],
  resume_market: [t("Resume the market"), RETURNS, "segment note!"],
  market_conditions: [t("Declare market conditions"), SCOPE, "state! ground symbol segment note!"],
  review: [t("Review liquidity"), t("It proposes which shares should trade by fixing."), "note!"],
  prolong: [t("Prolong"), SCOPE, "period! minutes! symbol segment note!"],
  start_early: [t("Start early"), SCOPE, "date! minutes! symbol segment note!"],
  auction_lengths: [t("Change auction lengths"), SCOPE, "symbol segment volatility_seconds resumption_seconds extension_seconds closing_seconds note!"],
  provisional_close: [t("Make the close provisional"), SCOPE, "symbol segment note!"],
  reopen: [t("Reopen"), SCOPE, "minutes! symbol segment note!"],
  confirm_close: [t("Confirm the close"), SCOPE, "symbol segment note!"],
  cancel_trade: [t("Cancel a trade"), CONSENTED, "symbol! trade_id! manifest_error note!"],
  amend_trade: [t("Amend a trade"), CONSENTED, "symbol! trade_id! price quantity note!"],
  correct_nav: [t("Correct a NAV"), t("Its trades are amended."), "symbol! date! price! confirmed note!"],
  authorise: [t("Authorise"), t("The trade is made at once."), "symbol! member! id! note!"],
  agreement: [t("Appoint a provider"), null, "symbol! member! role! max_spread min_value min_presence | stressed_max_spread stressed_min_value"],
  set_provider: [t("Change a provider's status"), null, "symbol! member! role! status! until note!"],
  fee_schedule: [t("Set the fees"), t("This schedule replaces the last one, whole, from now on."), "rate minimum maximum per_order maker_rate taker_rate provider_rate note | auction_rate continuous_rate midpoint_rate nav_rate block_rate vwap_rate option_rate special_rate authorised_rate"],
  acknowledge_case: [t("Acknowledge"), null, "id! note!"],
  close_case: [t("Close"), null, "id! note!"],
  notice_sent: [t("Mark as sent"), null, "id! note!"],
};
const CHANGING = ["set", "admit", "auction_lengths"];
const LASTING = ["static_range", "dynamic_range", "reference_price", "liquidity_band", "lot", "adt", "name", "isin", "cfi", "issuer_lei"];
const KINDS = {
  symbol: /^(symbol|parent)$/,
  member: /^(member|manager)$/,
  price: /^(reference_|min_|max_)?price$/,
  percent: /rate$|_range$|_spread$|_presence$|_fee$|_discount$|_deviation$|_change$/,
  whole: /quantity$|shares$|_days$|_seconds$|^(lot|minutes|liquidity_band)$/,
  decimal: /_value$|minimum$|^(tick|adt|amount|maximum|per_order|confirm_from|redemption_limit)$/,
  flag: /^(second_fixing|midpoint_suspended|provider_exempt|manifest_error|confirmed|first_price_is_reference|withdraw|issuer_request)$/,
  date: /^(date|from)$/,
  time: /^until$/,
  list: /^ids$/,
};

export const kindOf = (name) => Object.keys(KINDS).find((kind) => KINDS[kind].test(name));

function choices(command, name) {
  const roles = command === "admit" ? ["member", "participant", "fund_manager", "supervisor", "auditor"] : ["liquidity_provider", "market_maker", "retail_provider"];
  return {
    segment: venue.segments.toSorted((a, b) => (b === "growth") - (a === "growth")),
    mode: [["continuous", t("Continuous")], "fixing"],
    kind: command === "list" ? ["share", "right", "sicav", "ecr", "hedge_fund"] : ["dividend", "split", "rights_issue"],
    role: roles,
    status: ["active", "exempt", "suspended", "excluded", "ended"],
    state: ["normal", "stressed", "exceptional"],
    ground: ["volatility", "emergency", "disorderly_trading"],
    period: ["auction", "session"],
  }[name];
}

function fieldOf(command, spec, rare, values) {
  const [name, required] = [spec.replace("!", ""), spec.endsWith("!")];
  const isNew = (command === "list" && name === "symbol") || (command === "admit" && name === "member");
  const made = { name, label: command === "list" && isNew ? t("Symbol") : LABELS[name], kind: isNew ? "text" : kindOf(name), required, rare, value: values[name] };
  const options = choices(command, name);
  if ((command === "set" || name === "issuer_request") && made.kind === "flag") return { ...made, kind: "switch", options: [["", ""], ["true", t("Yes")], ["false", t("No")]] };
  return options ? { ...made, options: required ? options : [["", ""], ...options] } : { ...made, clearable: CHANGING.includes(command) && !required && !LASTING.includes(name) };
}

/** Asks for the fields that are not `known`, starting from these `values`. Gives the outcome, unless it is dismissed. */
export async function exercise(command, known = {}, values = {}, title = POWERS[command][0]) {
  const [, text, specs] = POWERS[command];
  const terms = command === "set" && known.symbol ? await get(path`instruments/${known.symbol}`).catch(() => ({})) : {};
  const present = { ...terms.ticker, ...terms };
  const all = specs.split(" | ").flatMap((part, place) => part.split(" ").map((spec) => fieldOf(command, spec, place > 0, values)));
  for (const each of all.filter(({ name }) => LASTING.includes(name) && present[name] != null && kindOf(name))) each.placeholder = typed(present[each.name]);
  const heading = [title, known.symbol, known.member, known.id, known.trade_id].filter(Boolean).join(" · ");
  const send = (given) => post(`supervision/${command}`, { ...known, ...given });
  const outcome = await ask(heading, text, all.filter(({ name }) => !(name in known)), t("Confirm"), send, known.symbol);
  if (outcome) announce(t("{0}: logged as record {1}.", title, number(outcome.seq)));
  return outcome;
}

export function power(command, known = {}, values = {}, label = POWERS[command][0]) {
  const focus = [command, ...Object.values(known)].join(" ");
  return button(label, focus, () => exercise(command, known, values, label), command === "kill" ? "danger" : "");
}

/** Says what was done, and has every list on the page look again. */
export function announce(text) {
  fill(document.querySelector(".toast"), h("p.said", text));
  news.dispatchEvent(new Event("acted"));
}
