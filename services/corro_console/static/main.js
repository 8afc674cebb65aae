// The frame around the views: navigation, the venue's clock, the connection, language, theme and signing in.

import { fill, h } from "./dom.js";
import { brand, switches } from "./frame.js";
import { day, t, time, word } from "./language.js";
import { empty, timeLeft } from "./parts.js";
import { connect, news, now, signIn, venue } from "./venue.js";
import { auditor } from "./views/auditor.js";
import { bulletin } from "./views/bulletin.js";
import { evidence } from "./views/evidence.js";
import { funds } from "./views/funds.js";
import { instrument } from "./views/instrument.js";
import { market } from "./views/market.js";
import { office } from "./views/office.js";
import { listings } from "./views/listings.js";
import { members } from "./views/members.js";
import { search } from "./views/search.js";
import { trader } from "./views/trader.js";
import { entrance } from "./views/entrance.js";
import { supervisor } from "./views/supervisor.js";

const VIEWS = {
  market: { show: market, label: t("Market") },
  instrument: { show: (signal, symbol) => (isOpenTo(VIEWS.member) ? trader : instrument)(signal, symbol) },
  bulletin: { show: bulletin, label: t("Bulletin") },
  member: { show: trader, label: t("Trading"), roles: ["member", "participant"] },
  funds: { show: funds, label: t("Funds"), roles: ["fund_manager"] },
  supervisor: { show: supervisor, label: t("Supervision"), roles: ["supervisor"] },
  listings: { show: listings, label: t("Listings"), roles: ["supervisor"] },
  members: { show: members, label: t("Members"), roles: ["supervisor"] },
  auditor: { show: auditor, label: t("Audit"), roles: ["auditor", "supervisor"] },
  search: { show: search, label: t("Orders and trades"), roles: ["auditor", "supervisor"] },
  office: { show: office, label: t("Files and fees"), roles: ["auditor", "supervisor"] },
  case: { show: evidence, roles: ["auditor", "supervisor"] },
  "sign-in": { show: (signal) => entrance(signal, homeOf) },
};

const navigation = h("nav", { "aria-label": t("Views") });
const clock = h("time.clock");
const account = h("div.account");
const banner = h("div.banner", { role: "alert", hidden: true }, t("The connection is lost, so what you see may be old. Trying again…"));
const main = h("main", { tabindex: -1 });
let leaving = null;

const isOpenTo = (view) => !view.roles || view.roles.includes(venue.user?.role);
const homeOf = (role) => Object.keys(VIEWS).find((name) => VIEWS[name].roles?.includes(role));

function route() {
  const [, name, part = ""] = location.hash.split("/");
  const view = Object.hasOwn(VIEWS, name) ? VIEWS[name] : VIEWS.market;
  const tabs = Object.entries(VIEWS).filter(([, each]) => each.label && isOpenTo(each));
  fill(navigation, tabs.map(([key, each]) => h("a", { href: `#/${key}`, "aria-current": each === view && "page" }, each.label)));
  fill(
    account,
    venue.user
      ? [h("span.who", venue.user.member, h("small", word(venue.user.role))), h("button", { onclick: () => signIn(null) }, t("Sign out"))]
      : h("a.button.primary", { href: "#/sign-in" }, t("Sign in")),
  );
  if (!venue.clock) return fill(main, empty(t("Connecting to the venue…")));
  leaving?.abort();
  leaving = new AbortController();
  for (const dialog of document.querySelectorAll("dialog")) dialog.close();
  fill(main, (isOpenTo(view) ? view : VIEWS["sign-in"]).show(leaving.signal, decoded(part)));
  document.title = `${main.querySelector("h1")?.textContent ?? decoded(part)} · corro`;
}

function decoded(text) {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

function tick() {
  if (!venue.clock) return;
  fill(clock, h("small", day(now())), time(now()));
  for (const each of main.querySelectorAll("[data-until]")) each.textContent = timeLeft(Number(each.dataset.until));
}

document.body.append(
  h("button.skip", { onclick: () => main.focus() }, t("Skip to the content")),
  h(
    "header.top",
    brand,
    navigation,
    clock,
    switches,
    account,
  ),
  banner,
  main,
  h("div.toast", { role: "status" }),
);
// The second click of a double click would send an order twice, or land on whatever the first has brought up.
addEventListener("click", (event) => {
  if (event.detail < 2 || !event.target.closest("button:not(.repeats, [role=tab])")) return;
  event.preventDefault();
  event.stopPropagation();
}, true);
addEventListener("hashchange", () => {
  route();
  main.focus({ preventScroll: true });
  scrollTo(0, 0);
});
news.addEventListener("user", route);
news.addEventListener("connection", () => {
  banner.hidden = venue.online;
  if (!leaving) route();
  tick();
});
setInterval(tick, 500);
route();
connect();
