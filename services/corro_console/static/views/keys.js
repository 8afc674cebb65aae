// Making, rotating and revoking keys.

import { h } from "../dom.js";
import { ask, attempt, inform } from "../forms.js";
import { t } from "../language.js";
import { button, loaded, table, tag } from "../parts.js";
import { announce } from "../powers.js";
import { get, path, post, remove, signIn, venue } from "../venue.js";

function reveal({ member, key }) {
  const shown = h("input.secret", { readonly: true, value: key, "aria-label": t("Key"), onfocus: (event) => event.target.select() });
  return inform(t("The key of {0}", member), [h("p", t("Copy it now, and pass it on safely. It cannot be shown again.")), shown]);
}

export function makeKey(member, label = t("Make a key")) {
  async function make() {
    const made = await post("keys", { member });
    await reveal(made);
    announce(t("{0} has a new key.", member));
  }
  return button(label, `key ${member}`, () => attempt(make()));
}

async function revoke(id) {
  await remove(path`keys/${id}`);
  announce(t("The key {0} is revoked.", id));
}

/** The new key is shown before the old one goes, and takes its place in this tab. */
async function rotate({ id, member }) {
  const made = await ask(t("Rotate the key {0}", id), t("You get a new key, and this one stops working."), [], t("Confirm"), () => post("keys", { member }));
  if (!made) return;
  await reveal(made);
  if (venue.user.key.slice(6, 18) === id) signIn({ ...venue.user, key: made.key });
  await revoke(id);
}

/** One member's, or everybody's. */
export function keyList(signal, member) {
  const actions = (key) =>
    !key.revoked && [
      button(t("Rotate"), `rotate ${key.id}`, () => attempt(rotate(key))),
      button(t("Revoke"), `revoke ${key.id}`, () => ask(t("Revoke the key {0}", key.id), t("Its connections end at once."), [], t("Confirm"), () => revoke(key.id)), "danger"),
    ];
  const columns = [
    [t("Member"), (key) => key.member],
    [t("Key id"), (key) => h("code", key.id)],
    [t("Status"), (key) => (key.revoked ? tag("revoked") : tag("active", "met"))],
    [t("Actions"), actions, "actions"],
  ];
  const show = (keys) => [table(columns, keys.toSorted((a, b) => a.revoked - b.revoked), t("There are no keys.")), member && h("div.buttons", makeKey(member))];
  return loaded(signal, () => get("keys", { member }), show);
}
