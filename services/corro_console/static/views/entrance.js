// Signing in: with a key, or in a demo with one click.

import { h } from "../dom.js";
import { attempt, field, form, submit } from "../forms.js";
import { t, word } from "../language.js";
import { loaded, panel } from "../parts.js";
import { Refusal, get, signIn, venue } from "../venue.js";

const PARTS = {
  member: t("Enter orders and report blocks."),
  supervisor: t("Watch the alerts, and halt a share."),
  auditor: t("Replay the day, and verify the log."),
  fund_manager: t("Report a fund's net asset value."),
};

export function entrance(signal, homeOf) {
  async function enter(key) {
    if (!/^[!-~]+$/.test(key)) throw new Refusal(t("This is no key. A key starts with corro_."));
    const { member, role } = await get("me", {}, key);
    history.replaceState(null, "", `#/${homeOf(role)}`);
    signIn({ member, role, key });
  }
  const choice = ([role, key]) =>
    h("button.role", { onclick: () => attempt(enter(key)) }, h("strong", word(role)), h("span", PARTS[role]));
  const key = { name: "key", label: t("Key"), kind: "secret", required: true, hint: t("It stays in this tab until you close it.") };
  return h(
    "div.narrow",
    h("h1", t("Sign in")),
    venue.demo && panel(t("Try the demo as"), loaded(signal, () => get("demo"), (keys) => h("div.roles", Object.entries(keys).map(choice)))),
    panel(t("With your key"), form(field(key), submit(t("Sign in")), (given) => enter(given.key))),
  );
}
