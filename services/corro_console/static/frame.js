// What every page has: its language and its theme.

import { h } from "./dom.js";
import { language, t } from "./language.js";

const root = document.documentElement;
root.lang = language;
root.dataset.theme = localStorage.theme ?? (matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light");

function switchLanguage() {
  localStorage.language = language === "es" ? "en" : "es";
  location.reload();
}

function switchTheme() {
  root.dataset.theme = localStorage.theme = root.dataset.theme === "dark" ? "light" : "dark";
}

export const brand = h("a.brand", { href: "#/market" }, h("img", { src: "console/icon.svg", alt: "" }), "corro");

export const switches = [
  h("button.quiet", { onclick: switchLanguage, lang: language === "es" ? "en" : "es" }, language === "es" ? "English" : "Español"),
  h("button.quiet", { onclick: switchTheme, "aria-label": t("Light or dark"), title: t("Light or dark") }, "◐"),
];
