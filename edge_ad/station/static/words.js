// The toolkit's messages in an operator's words. They have no command line, and need no jargon.

import { html, message } from "./dom.js";

/** @type {[RegExp, string][]} */
const PLAINER = [
  [/\bmostly as railed\b/g, "mostly for lack of contact"],
  [/\brailed\b/g, "without contact"],
  [/\bnon-finite\b/g, "without data"],
  [/\bp_ad\b/g, "the probability"],
  [/ \([^()]*--[a-z][^()]*\)/g, ""],
];
const FIELDS = { "--sfreq": "“Rate in Hz”", "--channels": "“Electrodes in order”", "--unit": "“Unit”" };
const COMMAND_LINE = /(^|\s)--[a-z]|`|\b(pip|sudo) |edge-ad [a-z]+ ?(--|\.|$)/;

/**
 * `text` without its sentences about the command line.
 * @param {string} text
 * @returns {string}
 */
export function plainly(text) {
  const plain = PLAINER.reduce((so, [jargon, words]) => so.replace(jargon, words), text);
  // A sentence ends at a stop before a capital or a command.
  const sentences = plain.replace(/([.?]) (?=[A-Z`-])/g, "$1\n").split("\n");
  return sentences.filter((each) => !COMMAND_LINE.test(each)).join(" ");
}

/**
 * A fault of the board. What only a technician can act on is folded away.
 * @param {string} text
 * @returns {unknown[]}
 */
export function boardProblem(text) {
  const technical = COMMAND_LINE.test(text) && html("details", {}, html("summary", {}, "For the technician"), html("p", { class: "quiet" }, text));
  return [message("alert", plainly(text) || "The board cannot be used. Ask whoever set up the station."), technical];
}

/**
 * An upload's fault, which names the form's fields where the toolkit names its options.
 * @param {string} text
 * @returns {string}
 */
export const inFields = (text) => plainly(Object.entries(FIELDS).reduce((so, [option, field]) => so.replaceAll(option, field), text));
