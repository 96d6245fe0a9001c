// Screens rows of comma-separated µV on standard input, and prints JSON lines. See README.md.

import process from "node:process";
import { createInterface } from "node:readline";

import { loadModel } from "./edge-ad.js";

const BAD_INPUT = 2;
const NUMBER = /^[-+]?(?:(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|nan|inf(?:inity)?)$/i;

/**
 * @param {string} text
 * @returns {never}
 */
function fail(text) {
  console.error(`Error: ${text}`);
  return process.exit(BAD_INPUT);
}

/** @type {(text: string) => string} */
const trimmed = (text) => text.replace(/^[ \t"\uFEFF]+/, "").replace(/(?<![ \t"])[ \t"]+$/, "");
/** @type {(record: object) => void} */
const print = (record) => console.log(JSON.stringify(record));

const [board, ...others] = process.argv.slice(2);
if (others.length || board?.startsWith("-")) fail("Usage: node screen.mjs [BOARD] < samples.csv");
const model = await loadModel().catch((error) => fail(error.message));
const screener = await model.start(board).catch((error) => fail(error.message));
const { channels } = model.inputs.find((input) => input.board === board) ?? model.inputs[0];
let [lineNumber, isFirst] = [0, true];
process.stdout.on("error", () => fail("cannot print."));

/** @type {(problem: string) => never} */
const refuse = (problem) => fail(`line ${lineNumber} ${problem}. Each row needs these ${channels.length} comma-separated values in µV: ${channels.join(",")}`);

for await (const line of createInterface({ input: process.stdin, crlfDelay: Infinity })) {
  lineNumber++;
  const row = trimmed(line);
  // The space sets a comment apart from a spreadsheet's error, such as #N/A.
  if (!row || /^#( |$)/.test(row)) continue;
  if (/^gap( |$)/.test(row)) {
    const count = trimmed(row.slice(3));
    if (!/^\d{0,15}$/.test(count)) refuse("does not give the gap as a number of samples");
    screener.markGap(count ? Number(count) : null);
    continue;
  }
  const cells = row.split(",").map(trimmed);
  if (cells.length !== channels.length) refuse(`has too ${cells.length < channels.length ? "few" : "many"} values`);
  /** @type {(holds: (cell: string, label: string) => boolean) => boolean} */
  const allRead = (holds) => channels.every((label, index) => label === "-" || holds(cells[index], label));
  const isHeader = isFirst && allRead((cell, label) => cell.toLowerCase() === label.toLowerCase());
  if (!isHeader && !allRead((cell) => NUMBER.test(cell))) refuse(isFirst ? "is neither numbers nor a header of the exported channels" : "has a value that is not a number");
  if (!isHeader) screener.push(cells.map(Number)).forEach(print);
  isFirst = false;
}
print(screener.result());
