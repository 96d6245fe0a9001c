// Calibrating the station on its healthy volunteers, and undoing that.

import { ask, station } from "./api.js";
import { $, complain, count, fill, html, message, on } from "./dom.js";
import { VERDICTS, when } from "./result.js";
import { plainly } from "./words.js";

/**
 * @typedef {keyof typeof VERDICTS} Verdict
 * @typedef {{person: string, before: [string, Verdict], after: [string, Verdict]}} Change
 * @typedef {{number: number, made: string, volunteers: number, promise: string, warnings: string[], changes: Change[]}} InUse
 * @typedef {{volunteers: number, unusable: number, rates: {rate: number, needed: number}[], came_calibrated: boolean, in_use: InUse | null}} Calibration
 */

const FEWEST_VOLUNTEERS = 3;
const USUAL_RATE = 0.1;
const choice = $("#calibrate select");
/** @type {number | undefined} */
let shownNumber;
let nOffered = -1;

/** @returns {Promise<void>} */
export async function showCalibration() {
  const { phase, problem } = /** @type {{phase: string, problem: string | null}} */ (/** @type {unknown} */ (station.state));
  /** @type {Calibration} */
  const calibration = await ask("GET", "calibration");
  const { volunteers, unusable, in_use: inUse } = calibration;
  fill($("#volunteers"), String(volunteers));
  fill($("#volunteers-aside"), "with good signal", unusable > 0 && `, and ${unusable} without`);
  offerRates(calibration);
  const working = phase === "calibrating";
  $("#calibrate button").disabled = working || volunteers < FEWEST_VOLUNTEERS;
  shownNumber = inUse?.number;
  fill($("#in-use"), html("h2", {}, "In use now"), working ? message("pending", "Calibrating…") : describe(calibration));
  if (phase === "setup") complain(plainly(problem ?? ""));
}

/**
 * @param {Calibration} calibration
 * @returns {void}
 */
function offerRates({ volunteers, rates }) {
  const possible = rates.filter(({ needed }) => needed <= volunteers).map(({ rate }) => rate);
  if (possible.length === nOffered) return; // or a choice that was just made would be lost
  nOffered = possible.length;
  const options = rates.map(({ rate, needed }) =>
    html("option", { value: rate, ...(needed > volunteers && { disabled: "" }) }, `At most ${100 * rate}% (needs ${needed} volunteers)`),
  );
  fill(choice, options, html("option", { value: "" }, `No stated share (needs ${FEWEST_VOLUNTEERS})`));
  choice.value = possible.includes(USUAL_RATE) ? USUAL_RATE : (possible[0] ?? "");
}

/**
 * @param {Calibration} calibration
 * @returns {unknown} children for `fill`
 */
function describe({ in_use: inUse, came_calibrated: cameCalibrated }) {
  if (!inUse) {
    return cameCalibrated
      ? message("good", "The calibration that the station's model came with.")
      : message("warning", "No calibration. Many healthy people may read AD-like or inconclusive.");
  }
  return [
    message("good", `Calibrated on ${count(inUse.volunteers, "healthy volunteer")}, ${when(inUse.made)}.`),
    inUse.promise && html("p", {}, inUse.promise),
    inUse.warnings.map((warning) => message("warning", warning)),
    changeTable(inUse.changes),
    html("p", { class: "quiet" }, "Each volunteer's after is calibrated on the others, as a new person's would be. Stored visits keep their results."),
    html(
      "div",
      { class: "actions" },
      html("a", { class: "button", href: `/api/calibration/${inUse.number}`, download: "" }, "Save the model"),
      html("button", { id: "undo", class: "danger" }, "Undo this calibration"),
    ),
  ];
}

/**
 * @param {Change[]} changes
 * @returns {HTMLElement}
 */
function changeTable(changes) {
  /** @type {(outcome: [string, Verdict]) => HTMLElement} */
  const cell = ([figure, verdict]) => html("td", {}, html("span", { class: `tag ${verdict}` }, VERDICTS[verdict]), html("br"), figure);
  const rows = changes.map(({ person, before, after }) => html("tr", {}, html("th", {}, html("bdi", {}, person)), cell(before), cell(after)));
  const header = html("tr", {}, ["Volunteer", "Before", "After"].map((name) => html("th", {}, name)));
  return html("table", {}, html("thead", {}, header), html("tbody", {}, rows));
}

on("#calibrate", "submit", async () => {
  await ask("POST", "calibration", { body: { false_alarms: Number(choice.value) || null } });
  await station.refresh();
});
$("#in-use").addEventListener("click", async (/** @type {MouseEvent} */ { target }) => {
  if (target !== $("#undo")) return;
  try {
    await ask("DELETE", `calibration/${shownNumber}`);
    await showCalibration();
  } catch (error) {
    complain(/** @type {Error} */ (error).message);
  }
});
