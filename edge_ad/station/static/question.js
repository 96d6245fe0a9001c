// Asking the operator something, in a dialog.

import { $, fill, html, openDialog } from "./dom.js";

/**
 * The first answer is the harmless one, which Escape gives too.
 * @param {string} title
 * @param {unknown} body
 * @param {{text: string, value?: string, kind?: "primary" | "danger"}[]} answers
 * @returns {Promise<string>} The value of the answer; empty for one without a value.
 */
export function question(title, body, answers) {
  const dialog = $("#question");
  const buttons = answers.map(({ text, value = "", kind = "" }) => html("button", { value, class: kind }, text));
  dialog.replaceChildren();
  fill(dialog, html("form", { method: "dialog" }, html("h2", { id: "question-title" }, title), body, html("div", { class: "actions" }, buttons)));
  openDialog(dialog);
  return new Promise((resolve) => dialog.addEventListener("close", () => resolve(dialog.returnValue), { once: true }));
}
