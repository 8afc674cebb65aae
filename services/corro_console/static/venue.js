// The console's only way to the venue: its public API, with the key of whoever has signed in.

import { t, useTimeZone } from "./language.js";
import { refusalText } from "./texts.js";

const RETRY_MS = 1000;
const SILENCE_MS = 6000;

/** It tells of `tickers` (with the symbols that changed), `connection` and `user`. */
export const news = new EventTarget();
export const venue = { online: null, tickers: new Map(), clock: null, user: JSON.parse(sessionStorage.user ?? "null") };

const tell = (type, detail) => news.dispatchEvent(new CustomEvent(type, { detail }));

export class Refusal extends Error {}

const refused = ({ reason, text }) => Object.assign(new Refusal(refusalText(text)), { reason });

export function signIn(user) {
  venue.user = user;
  sessionStorage.user = JSON.stringify(user);
  tell("user");
}

export const path = (parts, ...values) => String.raw(parts, ...values.map(encodeURIComponent));

function withQuery(address, query) {
  const given = Object.entries(query).filter(([, value]) => value != null && value !== "");
  return given.length ? `${address}?${new URLSearchParams(given)}` : address;
}

export const get = (address, query = {}, key = venue.user?.key) => request(withQuery(address, query), {}, key);
export const post = (address, body) => request(address, { method: "POST", body: JSON.stringify(body) }, venue.user?.key);
export const remove = (address) => request(address, { method: "DELETE" }, venue.user?.key);

/** Saves one of the venue's files. A plain link could not carry the key. */
export async function download(name, address, query = {}) {
  const href = URL.createObjectURL(await request(withQuery(address, query), {}, venue.user?.key));
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

async function request(address, options, key) {
  if (venue.online === false) throw new Refusal(t("The venue cannot be reached, so nothing was sent."));
  let response, body;
  try {
    response = await fetch(`v1/${address}`, { ...options, headers: key ? { authorization: `Bearer ${key}` } : {} });
    body = await (response.headers.get("content-type").startsWith("application/json") ? response.json() : response.blob());
  } catch {
    throw new Refusal(options.method ? unknownOutcome() : t("The venue cannot be reached."));
  }
  if (response.status === 401 && key === venue.user?.key) signIn(null);
  if (!response.ok) throw refused(body);
  return body;
}

const unknownOutcome = () => t("No answer came, so the outcome is unknown. Look before you send it again.");

/** A WebSocket that connects again by itself, until the signal is aborted. */
export function stream(signal, address, { opened, take, closed }) {
  let socket;
  const connect = () => {
    if (signal?.aborted) return;
    socket = new WebSocket(new URL(`v1/${address}`, location.href).href.replace(/^http/, "ws"));
    socket.onopen = () => (signal?.aborted ? socket.close() : opened?.());
    socket.onmessage = (event) => signal?.aborted || take(JSON.parse(event.data));
    socket.onclose = restart;
  };
  const restart = () => {
    socket.onclose = socket.onmessage = socket.onopen = null;
    socket.close();
    closed?.();
    setTimeout(connect, RETRY_MS);
  };
  const isOpen = () => socket.readyState === WebSocket.OPEN;
  signal?.addEventListener("abort", () => isOpen() && socket.close());
  connect();
  return { isOpen, restart, send: (message) => socket.send(JSON.stringify(message)) };
}

/** The venue's time, in milliseconds. A test venue's runs at its own speed. */
export function now() {
  return venue.clock.at + (venue.online ? (performance.now() - venue.clock.heard) * venue.clock.speed : 0);
}

/** The venue's date. Its times are written with its own offset, so their start is that date. */
export const today = () => venue.clock.text.slice(0, 10);

function setOnline(online) {
  if (venue.online !== online) {
    venue.online = online;
    tell("connection");
  }
}

/** Follows every ticker, whose twice-a-second messages also show that the venue is there. */
export function connect() {
  let isFirst, heard = performance.now();
  const tickers = stream(null, "tickers", {
    opened: () => (isFirst = true),
    closed: () => setOnline(false),
    take: (message) => {
      if (message.type !== "tickers") return;
      heard = performance.now();
      if (isFirst) venue.tickers.clear();
      for (const ticker of message.tickers) venue.tickers.set(ticker.symbol, ticker);
      for (const symbol of message.delisted) venue.tickers.delete(symbol);
      if (venue.clock) Object.assign(venue.clock, { at: Date.parse(message.now), text: message.now, heard });
      if (isFirst) greet().catch(tickers.restart);
      else tell("tickers", message.tickers.map((ticker) => ticker.symbol));
      isFirst = false;
    },
  });
  setInterval(() => tickers.isOpen() && !isFirst && performance.now() - heard > SILENCE_MS && tickers.restart(), 1000);
}

async function greet() {
  const said = await (await fetch("v1/venue")).json();
  useTimeZone(said.time_zone);
  Object.assign(venue, { demo: said.demo, fix: said.fix, segments: said.segments });
  venue.clock = { at: Date.parse(said.now), text: said.now, heard: performance.now(), speed: said.speed };
  setOnline(true);
  tell("tickers", [...venue.tickers.keys()]);
}

/** A member's own line: `send` gives a command's outcome, and `changed` hears of every report. */
export function memberLine(signal, changed) {
  const waiting = new Map();
  let count = 0;
  const line = stream(signal, "session", {
    opened: () => line.send({ do: "login", key: venue.user.key }),
    closed: () => {
      for (const { reject } of waiting.values()) reject(new Refusal(unknownOutcome()));
      waiting.clear();
    },
    take: (message) => {
      if (message.type === "answer") {
        const [{ outcome, refusal }] = message.results;
        const { resolve, reject } = waiting.get(message.ref);
        waiting.delete(message.ref);
        return outcome ? resolve(outcome) : reject(refused(refusal));
      }
      return ["unauthorised", "key_revoked"].includes(message.refusal?.reason) ? signIn(null) : changed();
    },
  });
  return async (command) => {
    // After an outage, this line can be one try behind the one that says that the venue is back.
    for (let waited = 0; venue.online && !line.isOpen() && waited < 2 * RETRY_MS; waited += 50) await new Promise((resolve) => setTimeout(resolve, 50));
    if (!line.isOpen()) throw new Refusal(t("The venue cannot be reached, so nothing was sent."));
    return new Promise((resolve, reject) => {
      waiting.set(++count, { resolve, reject });
      line.send({ ...command, ref: count });
    });
  };
}

export const newId = () => `${Date.now().toString(36)}-${Math.random().toString(36).slice(2, 5)}`;
