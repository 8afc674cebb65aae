// Forms and dialogs. A field is {name, label, kind, options, value, required, hint, clearable}.

import { fill, h } from "./dom.js";
import { bothReadings, t, typed, word } from "./language.js";
import { figure, unusual, unusualTerm } from "./numbers.js";
import { Refusal, venue } from "./venue.js";

const MOST_SUGGESTIONS = 30;
const NUMBERS = ["whole", "price", "percent", "decimal"];
const BOUNDS = ["min_price", "max_price"];
const NAMES = { symbol: () => [...venue.tickers.keys()], member: () => venue.members ?? [] };
let count = 0;

export function field({ name, label, kind = "text", options, value, required, hint, clearable, placeholder }) {
  const id = `field-${++count}`;
  const common = { id, name, required, "data-kind": kind, "data-label": label, "data-clearable": clearable };
  if (kind === "flag") return h("label.flag", h("input", { ...common, type: "checkbox" }), label);
  const choice = (each) => (Array.isArray(each) ? each : [each, word(each)]);
  const text = value != null && NUMBERS.includes(kind) ? typed(value) : value;
  const control = options
    ? h("select", common, options.map(choice).map(([key, shown]) => h("option", { value: key, selected: key === value }, shown)))
    : h("input", {
        ...common,
        value: kind === "decimal" && text && bothReadings(text) ? `${text}0` : text,
        type: { date: "date", month: "month", time: "datetime-local", secret: "password", file: "file" }[kind] ?? "text",
        inputmode: NUMBERS.includes(kind) && !clearable && (kind === "whole" ? "numeric" : "decimal"),
        autocomplete: "off",
        placeholder,
        list: kind in NAMES && `${id}-names`,
      });
  const suggestions = kind in NAMES && suggesting(control, h("datalist", { id: `${id}-names` }), NAMES[kind]);
  return h("div.field", h("label", { for: id }, label), control, suggestions, hint && h("small", hint));
}

function suggesting(input, list, names) {
  const suggest = () => {
    const found = names().filter((each) => each.toLowerCase().includes(input.value.toLowerCase()));
    fill(list, found.slice(0, MOST_SUGGESTIONS).map((value) => h("option", { value })));
  };
  for (const type of ["input", "focus"]) input.addEventListener(type, suggest);
  return list;
}

/** A form's values as the API takes them, and what is unusual in them. Empty fields are left out. */
function read(form) {
  const [found, doubts, symbol] = [{}, [], form.elements.symbol?.value.trim() ?? form.dataset.symbol];
  for (const control of form.querySelectorAll("[data-kind]:enabled")) {
    const [{ kind, label }, { name }, text] = [control.dataset, control, control.value.trim()];
    if (kind === "flag" ? !control.checked : !text) continue;
    if (text === "-" && "clearable" in control.dataset) found[name] = null;
    else if (kind === "whole") found[name] = Number(figure(text, kind, label));
    else if (NUMBERS.includes(kind)) found[name] = figure(text, kind, label, symbol);
    else if (kind === "list") found[name] = text.split(",").map((each) => each.trim());
    else found[name] = { flag: true, switch: text === "true", file: control.files?.[0] }[kind] ?? text;
    if (kind === "price" && found[name] && !BOUNDS.includes(name)) doubts.push(unusual(label, found[name], symbol));
  }
  for (const name of Object.keys(found)) doubts.push(unusualTerm(name, form.elements[name].dataset.label, found, symbol));
  return [found, doubts.filter(Boolean)];
}

/**
 * `send` gets the values. What it returns is shown as the result, and so is a refusal. `symbol` is the instrument that
 * its prices are about, where no field names one.
 */
export function form(content, submit, send, symbol) {
  const said = h("p.said", { role: "status" });
  const onsubmit = async (event) => {
    event.preventDefault();
    if (element.ariaBusy === "true") return;
    element.ariaBusy = "true";
    try {
      const [given, doubts] = read(element);
      if (doubts.length && !(await ask(t("Is this right?"), doubts.join(" "), [], t("Yes, it is right")))) return;
      const result = await send(given);
      said.className = "said";
      if (result !== null) fill(said, result);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      said.classList.add("refused");
      fill(said, error.message);
    } finally {
      element.ariaBusy = "false";
      if (said.textContent) said.scrollIntoView({ block: "nearest" });
    }
  };
  const element = h("form", { onsubmit, "data-symbol": symbol }, content, h("div.buttons", submit), said);
  return element;
}

export const submit = (label, kind = "") => h(`button.primary.${kind}`, label);

function open(title, content, closed) {
  const onclose = () => {
    dialog.remove();
    closed();
  };
  const dialog = h("dialog", { "aria-label": title, onclose }, h("h2", title), content(() => dialog.close()));
  document.body.append(dialog);
  dialog.showModal();
}

/**
 * Asks in a dialog, which stays open on a refusal. Gives what `send` returned, or undefined if it was dismissed.
 * Fields that are `rare` are folded away.
 */
export function ask(title, text, fields, label, send = () => true, symbol = undefined) {
  const [usual, rare] = [false, true].map((is) => fields.filter((each) => Boolean(each.rare) === is).map(field));
  const content = [h("div.fields", usual), rare.length > 0 && h("details", h("summary", t("More terms")), h("div.fields", rare))];
  return new Promise((resolve) => {
    const body = (close) => {
      const done = async (given) => {
        resolve(await send(given));
        close();
      };
      const dismiss = h("button", { type: "button", onclick: close }, t("Back"));
      return [typeof text === "string" ? h("p", text) : text, form(content, [dismiss, submit(label)], done, symbol)];
    };
    open(title, body, resolve);
  });
}

export function inform(title, content) {
  return new Promise((resolve) => open(title, (close) => [content, h("div.buttons", h("button.primary", { onclick: close }, t("Close")))], resolve));
}

/** For a button that acts at once: only a refusal needs a word. */
export async function attempt(action) {
  try {
    await action;
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    await inform(t("Refused"), h("p", error.message));
  }
}
