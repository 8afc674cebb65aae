// Providers' presence, and order-to-trade ratios.

import { h } from "../dom.js";
import { percent, price, t, word } from "../language.js";
import { link, loaded, panel, table, tag } from "../parts.js";
import { get } from "../venue.js";

/** Presence and order-to-trade ratios: the signed-in member's, or for supervision everybody's. */
export function figures(signal, everybody) {
  const who = [[t("Instrument"), (each) => link(each.symbol)], ...(everybody ? [[t("Member"), (each) => each.member]] : [])];
  const standing = (each) =>
    "met" in each ? tag(each.met ? "met" : "not_met") : each.duty === "lifted" ? tag("lifted") : tag(each.quoting ? "quoting" : "not_quoting");
  const presence = [...who, [t("Role"), (each) => word(each.role), "wide"], [t("Presence"), (each) => percent(each.percent), "number"], [t("Status"), standing]];
  const ratios = [...who, [t("By number"), (each) => price(each.by_number), "number"], [t("By volume"), (each) => price(each.by_volume), "number"]];
  const of = (all, name) => all.filter((each) => [name, `live_${name}`].includes(each.event));
  const worst = (all) => of(all, "otr").sort((a, b) => b.by_number - a.by_number).slice(0, 100);
  const show = (all) =>
    h(
      "div.halves",
      panel(t("Presence"), table(presence, of(all, "presence").slice(0, 200), t("No agreement is being measured."))),
      panel(t("Order-to-trade ratios"), table(ratios, worst(all), t("They are given once a minute, after the first order."))),
    );
  return loaded(signal, () => get("figures"), show, 5000);
}
