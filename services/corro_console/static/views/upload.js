// Listing or admitting from a file, after a look at how it was read.

import { h } from "../dom.js";
import { ask, inform } from "../forms.js";
import { LABELS } from "../labels.js";
import { exactly, number, t, word } from "../language.js";
import { button, table } from "../parts.js";
import { announce, kindOf } from "../powers.js";
import { venueText } from "../texts.js";
import { Refusal, post } from "../venue.js";

const MOST_MIB = 3;
const MOST_SHOWN = 200;

function inBase64(file) {
  return new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onload = () => resolve(reader.result.split(",")[1] ?? "");
    reader.onerror = () => reject(new Refusal(t("The file cannot be read.")));
    reader.readAsDataURL(file);
  });
}

async function read(kind, { file, decimal }) {
  if (file.size > MOST_MIB * 2 ** 20) throw new Refusal(t("A file has at most {0} MiB.", MOST_MIB));
  return post("supervision/preview", { kind, name: file.name.slice(-100), content: await inBase64(file), decimal });
}

function preview({ commands, notes }) {
  const shown = (name, value) => {
    if (value == null || typeof value === "boolean") return value ? t("Yes") : "–";
    return ["price", "percent", "decimal", "whole"].includes(kindOf(name)) ? exactly(String(value)) : ["role", "mode", "kind"].includes(name) ? word(value) : value;
  };
  const names = [...new Set(commands.flatMap(Object.keys))].filter((name) => name !== "do");
  const columns = names.map((name) => [LABELS[name], (row) => shown(name, row[name])]);
  return [h("p", t("Rows read: {0}. Nothing has been done yet.", number(commands.length))), notes.map((each) => h("p.warning", venueText(each))), table(columns, commands.slice(0, MOST_SHOWN))];
}

/** Gives the refusals. One row's does not hold up the others. */
async function carryOut(commands) {
  const refusals = [];
  for (const { do: command, ...fields } of commands) {
    try {
      await post(`supervision/${command}`, fields);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      refusals.push(`${fields.symbol ?? fields.member}: ${error.message}`);
    }
  }
  return refusals;
}

/** `kind` is instruments or members. */
export function uploadButton(kind) {
  const marks = [["", t("As the file shows it")], ["point", t("Point")], ["comma", t("Comma")]];
  const fields = [{ name: "file", label: t("File"), kind: "file", required: true }, { name: "decimal", label: t("Decimal mark"), options: marks }];
  const about = kind === "members" ? t("CSV or xlsx, with a column for the member.") : t("CSV or xlsx, with columns for the symbol and the reference price.");
  return button(t("Upload a file"), "upload", async () => {
    const found = await ask(t("Upload a file"), about, fields, t("Preview"), (given) => read(kind, given));
    const refusals = found && (await ask(t("How the file was read"), preview(found), [], t("Confirm"), () => carryOut(found.commands)));
    if (!refusals) return;
    announce(t("Rows done: {0} of {1}.", number(found.commands.length - refusals.length), number(found.commands.length)));
    if (refusals.length) await inform(t("Refused"), h("ul.notices", refusals.slice(0, MOST_SHOWN).map((each) => h("li", each))));
  });
}
