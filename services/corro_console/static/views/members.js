// The members, their limits and keys, and who is connected.

import { h } from "../dom.js";
import { ask } from "../forms.js";
import { amount, number, t, word } from "../language.js";
import { button, loaded, panel, table, tag } from "../parts.js";
import { announce, power } from "../powers.js";
import { get, path, post, venue } from "../venue.js";
import { keyList, makeKey } from "./keys.js";
import { uploadButton } from "./upload.js";

/** It also gives the forms their suggestions. */
export async function everyMember() {
  const found = await get("members");
  venue.members = found.map((each) => each.member);
  return found;
}

function standing({ suspended, kills, connections }) {
  const tags = [suspended && tag("suspended"), kills.length > 0 && tag("killed", "halted"), connections > 0 && tag("connected", "met")].filter(Boolean);
  return tags.length ? tags : "–";
}

function actions({ member, role, lei, max_daily_value, suspended, kills }) {
  const isDealer = ["member", "participant"].includes(role);
  return [
    makeKey(member),
    power("admit", { member }, { role, lei, max_daily_value }, t("Change terms")),
    suspended ? power("reinstate_member", { member }, {}, t("Reinstate")) : power("suspend_member", { member }, {}, t("Suspend")),
    isDealer && (kills.length ? power("lift_kill", { member }, { key: kills[0].key }) : power("kill", { member })),
  ];
}

function fixSessions(signal) {
  const act = (label, text, name, step) =>
    button(label, step + name, () => ask(`${label} · ${name}`, text, [], t("Confirm"), () => post(path`supervision/fix/${name}/${step}`, {}).then(() => announce(t("Done.")))));
  const columns = [
    [t("Session"), (each) => each.name],
    [t("Status"), (each) => (each.logged_on ? tag("connected", "met") : "–")],
    [t("Next number in"), (each) => number(each.next_in), "number"],
    [t("Next number out"), (each) => number(each.next_out), "number"],
    [t("Actions"), ({ name }) => [act(t("Disconnect"), null, name, "disconnect"), act(t("Reset"), t("Both sequence numbers start again at 1."), name, "reset")], "actions"],
  ];
  return panel(t("FIX sessions"), loaded(signal, () => get("supervision/fix"), (all) => table(columns, all, t("No FIX session has logged on yet.")), 2000));
}

export function members(signal) {
  const columns = [
    [t("Member"), (each) => [h("strong", each.member), h("small", each.lei)], "named"],
    [t("Role"), (each) => word(each.role)],
    [t("Daily limit"), (each) => amount(each.max_daily_value), "number"],
    [t("Status"), standing],
    [t("Actions"), actions, "actions"],
  ];
  const admitted = loaded(signal, everyMember, (all) => table(columns, all), 2000);
  return [
    h("div.heading", h("h1", t("Members"))),
    h("div.stack", panel(t("Admitted"), admitted, uploadButton("members"), power("admit")), panel(t("Keys"), keyList(signal)), venue.fix && fixSessions(signal)),
  ];
}
