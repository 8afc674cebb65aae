// English and Spanish, each with its way of writing numbers. Decimals stay strings, so no digit is lost.

import { SPANISH_TERMS } from "./spanish-terms.js";
import { SPANISH } from "./spanish.js";

const ABBREVIATIONS = { self_trade: "self-trade", pulled_orders: "spoofing or layering", nav: "NAV", vwap: "VWAP", ioc: "immediate or cancel", overdue_nav: "overdue NAV", sicav: "SICAV", ecr: "venture capital", nav_correction: "NAV correction" };

export const language = localStorage.language ?? (navigator.language.startsWith("es") ? "es" : "en");
const locale = language === "es" ? "es-ES" : "en-GB";
const formats = new Map();
let timeZone;

/** The text in the console's language, with each `{0}` filled in. */
export function t(text, ...values) {
  const translated = language === "es" ? (SPANISH[text] ?? text) : text;
  return translated.replace(/\{(\d)\}/g, (_, place) => values[place]);
}

/** One of the API's own words, such as `opening_auction`. */
export function word(value) {
  const terms = language === "es" ? SPANISH_TERMS : ABBREVIATIONS;
  const text = Object.hasOwn(terms, value) ? terms[value] : value.replaceAll("_", " ");
  return text[0].toUpperCase() + text.slice(1);
}

function formatter(Kind, options) {
  const key = JSON.stringify(options);
  if (!formats.has(key)) formats.set(key, new Kind(locale, options));
  return formats.get(key);
}

function written(value, options) {
  return value == null ? "–" : formatter(Intl.NumberFormat, { useGrouping: "always", ...options }).format(value);
}

export const number = (value) => written(value, { maximumFractionDigits: 6 });
export const price = (value) => written(value, { minimumFractionDigits: 2, maximumFractionDigits: 6 });
export const amount = (value) => written(value, { maximumFractionDigits: 0 });

/** Writes any of these prices with the same decimals, so that a column of them lines up. */
export function pricesLike(values) {
  const decimals = Math.max(2, ...values.map((value) => value?.split(".")[1]?.length ?? 0));
  return (value) => written(value, { minimumFractionDigits: decimals, maximumFractionDigits: decimals });
}

export function percent(value, signDisplay = "auto") {
  const options = { style: "unit", unit: "percent", minimumFractionDigits: 2, maximumFractionDigits: 2, signDisplay };
  return written(value, options);
}

/** A number as it is typed into a field. */
export const typed = (value) => (value == null ? "" : String(value).replace(".", language === "es" ? "," : "."));

/** What was typed, as the API's decimal string; null if it is no number in this language. */
export function readNumber(text) {
  const [group, mark] = language === "es" ? [".", ","] : [",", "."];
  const shape = new RegExp(`^(\\d+|[1-9]\\d{0,2}(\\${group}\\d{3})+)(\\${mark}\\d+)?$`);
  return shape.test(text.trim()) ? text.trim().replaceAll(group, "").replace(mark, ".") : null;
}

/** For a number such as 15.731, which is a fraction in one language and thousands in the other, both readings. */
export function bothReadings(text) {
  const [, whole, rest] = /^([1-9]\d{0,2})[.,](\d{3})$/.exec(text.trim()) ?? [];
  return whole && [`${whole}.${rest}`, whole + rest];
}

/** A decimal string with all its digits. */
export function exactly(text) {
  const decimals = text.split(".")[1]?.length ?? 0;
  return written(text, { minimumFractionDigits: decimals, maximumFractionDigits: decimals });
}

export function useTimeZone(name) {
  timeZone = name;
}

const moment = (at, options) => formatter(Intl.DateTimeFormat, { timeZone, ...options }).format(new Date(at));

export const time = (at) => moment(at, { timeStyle: "medium" });
export const minute = (at) => moment(at, { timeStyle: "short" });
export const day = (at) => moment(at, { weekday: "short", day: "numeric", month: "short", year: "numeric" });
export const date = (iso) => moment(`${iso}T12:00Z`, { timeZone: "UTC", dateStyle: "full" });
export const shortDay = (at) => moment(at, { day: "numeric", month: "short" });
export const shortDate = (iso) => moment(`${iso}T12:00Z`, { timeZone: "UTC", dateStyle: "medium" });
