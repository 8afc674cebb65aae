// Reads a typed number safely: none is taken at a thousand times what was meant.

import { bothReadings, exactly, number, price, readNumber, t, typed } from "./language.js";
import { Refusal, venue } from "./venue.js";

const NEAR = 30;
const USUAL = 1.25;

export function lastPrice(symbol) {
  const ticker = venue.tickers.get(symbol);
  return ticker && Number(ticker.close ?? ticker.last ?? ticker.reference_price);
}

/** The API's decimal string. `kind` is whole, price, percent or decimal; a price is settled against the instrument's. */
export function figure(text, kind, label, symbol) {
  const readings = kind !== "whole" && bothReadings(text);
  const found = readings ? settle(readings, kind, lastPrice(symbol)) : readNumber(text);
  if (readings && !found) throw new Refusal(t("{0}: {1} can be read in two ways. Write {2} or {3}.", label, text, typed(`${readings[0]}0`), readings[1]));
  if (found === null) throw new Refusal(t("{0}: write a number like {1}.", label, kind === "whole" ? number(1234) : price("1234.5")));
  if (kind === "whole" && found.includes(".")) throw new Refusal(t("{0} must be a whole number.", label));
  return found;
}

function settle(readings, kind, known) {
  if (kind === "percent") return readings[0];
  return kind === "price" && readings.find((each) => each > known / NEAR && each < known * NEAR);
}

/** The same, while it is being typed: 0 if it cannot be read. */
export function figureSoFar(text, kind, symbol) {
  try {
    return Number(figure(text, kind, "", symbol));
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    return 0;
  }
}

/** In words, how far a price is from its instrument's, if that is unusual. */
export function unusual(label, value, symbol) {
  const known = lastPrice(symbol);
  const ratio = value / known;
  if (!(ratio > USUAL || (ratio > 0 && ratio < 1 / USUAL))) return null;
  const rounded = (each) => number(Number(each.toPrecision(3)));
  const distance =
    ratio >= 2 ? t("{0} times", rounded(ratio)) : ratio > 1 ? t("{0}% above", rounded((ratio - 1) * 100)) : t("{0}% below", rounded((1 - ratio) * 100));
  return t("{0}: {1} is {2} the price of {3}, which is {4}.", label, exactly(value), distance, symbol, price(known));
}

/** The same for a fee, a dividend or a split. `given` has the form's other values. */
export function unusualTerm(name, label, given, symbol) {
  const [value, known] = [given[name], lastPrice(symbol)];
  if (name.endsWith("rate") && value > 1) return t("{0}: this takes {1} from each 1,000 traded.", label, price(value * 10));
  if (name === "amount" && value > known / 5) return t("{0}: {1} is {2}% of the price of {3}.", label, exactly(value), number(Math.round((value / known) * 100)), symbol);
  const ratio = name === "new_shares" && value / given.old_shares;
  return (ratio > 20 || (ratio > 0 && ratio < 1 / 20)) && t("This gives {0} new shares for {1} old ones.", number(value), number(given.old_shares));
}
