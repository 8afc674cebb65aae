// The console's only way to the venue: its public API, with the key of whoever has signed in.

import { t, useTimeZone } from "./language.js";

const RETRY_MS = 1000;
const SILENCE_MS = 6000;

/** It tells of `tickers` (with the symbols that changed), `connection` and `user`. */
export const news = new EventTarget();
export const venue = { online: null, tickers: new Map(), clock: null, user: JSON.parse(sessionStorage.user ?? "null") };

const tell = (type, detail) => news.dispatchEvent(new CustomEvent(type, { detail }));

export class Refusal extends Error {}

export function signIn(user) {
  venue.user = user;
  sessionStorage.user = JSON.stringify(user);
  tell("user");
}

export const path = (parts, ...values) => String.raw(parts, ...values.map(encodeURIComponent));

export async function get(address, query = {}, key = venue.user?.key) {
  const given = Object.entries(query).filter(([, value]) => value != null && value !== "");
  return request(given.length ? `${address}?${new URLSearchParams(given)}` : address, {}, key);
}

export function post(address, body) {
  return request(address, { method: "POST", body: JSON.stringify(body) }, venue.user?.key);
}

async function request(address, options, key) {
  if (venue.online === false) throw new Refusal(t("The venue cannot be reached, so nothing was sent."));
  let response, body;
  try {
    response = await fetch(`v1/${address}`, { ...options, headers: key ? { authorization: `Bearer ${key}` } : {} });
    body = await response.json();
  } catch {
    throw new Refusal(options.method ? unknownOutcome() : t("The venue cannot be reached."));
  }
  if (response.status === 401 && key === venue.user?.key) signIn(null);
  if (!response.ok) throw new Refusal(body.text);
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
  venue.demo = said.demo;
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
        return outcome ? resolve(outcome) : reject(new Refusal(refusal.text));
      }
      return ["unauthorised", "key_revoked"].includes(message.refusal?.reason) ? signIn(null) : changed();
    },
  });
  return (command) =>
    new Promise((resolve, reject) => {
      if (!line.isOpen()) return reject(new Refusal(t("The venue cannot be reached, so nothing was sent.")));
      waiting.set(++count, { resolve, reject });
      line.send({ ...command, ref: count });
    });
}

export const newId = () => `${Date.now().toString(36)}-${Math.random().toString(36).slice(2, 5)}`;
