// Forms and dialogs. A field is {name, label, kind, options, value, required, hint}.

import { fill, h } from "./dom.js";
import { price, readNumber, t, word } from "./language.js";
import { Refusal, venue } from "./venue.js";

const MOST_SUGGESTIONS = 30;
let count = 0;

export function field({ name, label, kind = "text", options, value, required, hint }) {
  const id = `field-${++count}`;
  const common = { id, name, required, "data-kind": kind, "data-label": label };
  if (kind === "flag") return h("label.flag", h("input", { ...common, type: "checkbox" }), label);
  const choice = (each) => (Array.isArray(each) ? each : [each, word(each)]);
  const control = options
    ? h("select", common, options.map(choice).map(([key, text]) => h("option", { value: key, selected: key === value }, text)))
    : h("input", {
        ...common,
        value,
        type: { date: "date", time: "datetime-local", secret: "password" }[kind] ?? "text",
        inputmode: { decimal: "decimal", whole: "numeric" }[kind],
        autocomplete: "off",
        list: kind === "symbol" && `${id}-symbols`,
      });
  const suggestions = kind === "symbol" && symbolsFor(control, h("datalist", { id: `${id}-symbols` }));
  return h("div.field", h("label", { for: id }, label), control, suggestions, hint && h("small", hint));
}

function symbolsFor(input, list) {
  const suggest = () => {
    const found = [...venue.tickers.keys()].filter((each) => each.toLowerCase().includes(input.value.toLowerCase()));
    fill(list, found.slice(0, MOST_SUGGESTIONS).map((value) => h("option", { value })));
  };
  input.addEventListener("input", suggest);
  suggest();
  return list;
}

/** A form's values as the API takes them. Empty fields are left out. */
export function values(form) {
  const found = {};
  for (const control of form.querySelectorAll("[data-kind]:enabled")) {
    const { kind, label } = control.dataset;
    const text = control.value.trim();
    if (kind === "flag" ? !control.checked : !text) continue;
    const figure = kind === "decimal" || kind === "whole" ? readNumber(text) : text;
    if (figure === null) throw new Refusal(t("{0}: write a number like {1}.", label, price("1234.5")));
    if (kind === "whole" && figure.includes(".")) throw new Refusal(t("{0} must be a whole number.", label));
    const list = kind === "list" && text.split(",").map((each) => each.trim());
    found[control.name] = kind === "flag" ? true : kind === "whole" ? Number(figure) : list || figure;
  }
  return found;
}

/** `send` gets the values. What it returns is shown as the result, and so is a refusal. */
export function form(content, submit, send) {
  const said = h("p.said", { role: "status" });
  const onsubmit = async (event) => {
    event.preventDefault();
    if (element.ariaBusy === "true") return;
    element.ariaBusy = "true";
    said.className = "said";
    fill(said);
    try {
      fill(said, await send(values(element)));
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      said.classList.add("refused");
      fill(said, error.message);
    } finally {
      element.ariaBusy = "false";
    }
  };
  const element = h("form", { onsubmit }, content, h("div.buttons", submit), said);
  return element;
}

export const submit = (label, kind = "") => h(`button.primary.${kind}`, label);

/** Asks in a dialog, which stays open on a refusal. Gives what `send` returned, or undefined if it was dismissed. */
export function ask(title, text, fields, label, send = () => true) {
  return new Promise((resolve) => {
    const dismiss = h("button", { type: "button", onclick: () => dialog.close() }, t("Back"));
    const body = form(h("div.fields", fields.map(field)), [dismiss, submit(label)], async (given) => {
      resolve(await send(given));
      dialog.close();
    });
    const onclose = () => {
      dialog.remove();
      resolve();
    };
    const dialog = h("dialog", { "aria-label": title, onclose }, h("h2", title), text && h("p", text), body);
    document.body.append(dialog);
    dialog.showModal();
  });
}

/** For a button that acts at once: only a refusal needs a word. */
export async function attempt(action) {
  try {
    await action;
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    await ask(t("Refused"), error.message, [], t("Close"));
  }
}
