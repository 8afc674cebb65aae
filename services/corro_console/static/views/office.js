// The sessions' files, the fee schedule and the invoices.

import { h } from "../dom.js";
import { attempt } from "../forms.js";
import { LABELS } from "../labels.js";
import { date, exactly, t } from "../language.js";
import { button, empty, loaded, panel, table } from "../parts.js";
import { power } from "../powers.js";
import { download, get, path, today, venue } from "../venue.js";
import { invoices } from "./invoices.js";

const MOST_DATES = 250;

function files(signal) {
  const save = (label, name, day, address, query, ending = "csv") => button(label, name + day, () => attempt(download(`${name}-${day}.${ending}`, address, query)));
  const actions = ({ day, hasEnded }) => [
    hasEnded && [save(t("Bulletin"), "bulletin", day, path`bulletins/${day}/csv`), save(t("Clearing file"), "clearing", day, "supervision/clearing", { date: day })],
    save(t("Order records"), "orders", day, "supervision/order_records", { date: day }),
    venue.user.role === "supervisor" && save(t("Order-book report"), "auth.113", day, "supervision/regulator/orders", { date: day }, "xml"),
    save(t("Reference data"), "auth.017", day, "supervision/regulator/instruments", { date: day }, "xml"),
  ];
  function show(dates) {
    const rows = [...new Set([today(), ...dates.slice(-MOST_DATES).reverse()])].map((day) => ({ day, hasEnded: dates.includes(day) }));
    return table([[t("Session"), (row) => date(row.day), "wraps"], [t("Actions"), actions, "actions"]], rows);
  }
  return loaded(signal, () => get("bulletins"), show, 5000);
}

function fees(signal) {
  const show = (schedule) => [
    Object.keys(schedule).length ? h("dl.terms", Object.entries(schedule).map(([name, value]) => [h("dt", LABELS[name]), h("dd", exactly(value))])) : empty(t("Trading is free.")),
    venue.user.role === "supervisor" && h("div.buttons", power("fee_schedule", {}, schedule)),
  ];
  return loaded(signal, () => get("fees"), show);
}

export function office(signal) {
  return [
    h("div.heading", h("h1", t("Files and fees"))),
    h("div.columns", h("div.stack", panel(t("Files"), files(signal)), invoices(signal)), h("aside.stack", panel(t("Fee schedule"), fees(signal)))),
  ];
}
