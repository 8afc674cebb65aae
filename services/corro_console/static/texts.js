// The venue's own sentences, which its log holds in English, as the console says them.

import { LABELS } from "./labels.js";
import { exactly, language, shortDate, t } from "./language.js";
import { SPANISH_TERMS } from "./spanish-terms.js";
import { SPANISH_TEXTS } from "./spanish-texts.js";
import { venue } from "./venue.js";

const BLANK = /\{#?\d\}/g;
// A text may end in its rule: a circular's section, or whatever a user's rulebook is called.
const RULES = [/ \((?:[^()]*, after )?\d+\/\d{4}[^()]*\)$/, / \([^()]*\)$/];
const JOINTS = [["\n", "\n"], ["; ", "; "], [": ", ": "], [" and ", " y "], [" or ", " o "], [", ", ", "]];

const escaped = (text) => text.replace(/[.*+?^${}()|[\]\\]/g, "\\$&");
const patterns = Object.entries(language === "es" ? SPANISH_TEXTS : {})
  .map(([english, spanish]) => ({ parts: english.split(BLANK), spanish }))
  .sort((a, b) => b.parts.join("").length - a.parts.join("").length)
  .map(({ parts, spanish }) => [new RegExp(`^${parts.map(escaped).join("(.*?)")}$`), spanish]);

/** Null if any of it is unknown. A blank is a name, a number, a date or a sentence of its own. */
function inSpanish(text, isCount = false) {
  if (/^-?\d+\.\d+$/.test(text) || (isCount && /^-?\d+$/.test(text))) return exactly(text);
  if (/^\d{4}-\d\d-\d\d$/.test(text)) return shortDate(text);
  if (Object.hasOwn(SPANISH_TEXTS, text)) return SPANISH_TEXTS[text];
  if (Object.hasOwn(SPANISH_TERMS, text.replaceAll(" ", "_"))) return SPANISH_TERMS[text.replaceAll(" ", "_")];
  if (!/ [a-z]|^[a-z]+ |\n/.test(text) || venue.tickers.has(text) || venue.members?.includes(text)) return text;
  for (const [pattern, spanish] of patterns) {
    const blanks = pattern.exec(text)?.slice(1).map((each, place) => inSpanish(each, spanish.includes(`{#${place}}`)));
    if (blanks && !blanks.includes(null)) return spanish.replace(BLANK, (blank) => blanks[blank.at(-2)]);
  }
  for (const [joint, spanish] of JOINTS) {
    const place = text.indexOf(joint);
    const parts = place > 0 && [text.slice(0, place), text.slice(place + joint.length)].map((each) => inSpanish(each));
    if (parts && !parts.includes(null)) return parts.join(spanish);
  }
  return null;
}

/** In Spanish, or null. */
export function translated(text) {
  if (language !== "es" || text.length >= 1000) return null;
  const [section, name] = RULES.map((pattern) => pattern.exec(text)?.[0] ?? "");
  for (const rule of section ? [section] : ["", name]) {
    const body = inSpanish(text.slice(0, text.length - rule.length));
    if (body !== null) return body + rule.replace(", after ", ", según ");
  }
  return null;
}

/** Fields go by the names that they have in the console. */
const named = (text) => text.replace(/`(\w+)`/g, (whole, name) => (Object.hasOwn(LABELS, name) ? t("“{0}”", LABELS[name]) : whole));

export const venueText = (text) => named(translated(text) ?? text);

export function refusalText(text) {
  return language === "es" && translated(text) === null ? t("The venue refused this, and said: {0}", text) : venueText(text);
}
