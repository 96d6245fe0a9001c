// A kept visit in the form that the station's result page shows, and the files that it saves.

import { asBdf } from "./bdf.js";

/**
 * @typedef {import("./kept.js").Kept} Kept
 * @typedef {import("./facts.js").Facts} Facts
 */

/** @type {string[]} */
let offered = [];

/**
 * @param {Record<string, string>} faults By electrode.
 * @returns {[string, string[]][]} The electrodes that have each.
 */
export const byFault = (faults) => [...new Set(Object.values(faults))].map((fault) => [fault, Object.keys(faults).filter((site) => faults[site] === fault)]);

/**
 * To two decimals, or as many more as keep it on its own side of the thresholds.
 * @param {number} probability
 * @param {[number, number]} thresholds
 * @returns {string}
 */
function figure(probability, [low, high]) {
  /** @type {(value: number) => number} */
  const zone = (value) => Number(value > low) + Number(value >= high);
  return probability.toFixed([2, 3, 4, 5].find((decimals) => zone(Number(probability.toFixed(decimals))) === zone(probability)) ?? 6);
}

/**
 * @param {Kept} visit
 * @param {Facts} facts
 * @returns {Record<string, unknown>}
 */
export function describe(visit, { words, next_steps: steps }) {
  const { result, person, input } = visit;
  const [synthetic, isDecided] = [input.board === "demo", result.verdict !== "inconclusive"];
  const cause = Object.keys(steps).find((start) => result.reasons.some((reason) => reason.startsWith(start)));
  const gaps = visit.annotations.filter(([, , text]) => text.startsWith("BAD_gap")).length;
  const uncertain = result.uncertain && isDecided;
  return {
    ...result,
    id: visit.id,
    person: person.id,
    age: person.age,
    sex: person.sex,
    volunteer: person.volunteer,
    time: visit.recorded,
    recorded: visit.recorded,
    dated_by: "clock",
    state: visit.ending === null ? "interrupted" : "finished",
    source: visit.source,
    synthetic,
    note: visit.note,
    figure: result.p_ad === null ? "" : figure(result.p_ad, result.thresholds),
    uncertain,
    next_step: isDecided ? null : cause ? steps[cause] : result.uncertain ? words.uncertain : words.certain,
    cautions: [uncertain && "Its interval reaches past a threshold. A longer recording could change the result.", result.humming && words.hum, ...input.warnings, !result.calibrated && words.not_calibrated].filter(Boolean),
    notes: [synthetic && words.synthetic, `Wiring: ${input.channels.join(" ")}, at ${input.sfreq} Hz.`, gaps && `Gaps in the signal: ${gaps}.`, visit.ending].filter(Boolean),
    model: `${result.model} (${result.fingerprint})`,
    left_out: byFault(visit.faults).map(([fault, sites]) => `${sites.join(" ")} (${fault}), at the end`).join("; "),
    figures: [],
  };
}

/**
 * Links to the result as JSON and to the recording. Those of the visit before stop working.
 * @param {Kept} visit
 * @param {Facts} facts
 * @param {Float32Array} frames
 * @returns {{text: string, href: string, download: string}[]}
 */
export function downloads(visit, facts, frames) {
  const { person, age, sex, volunteer, recorded, source, synthetic, note, cautions, notes } = describe(visit, facts);
  const record = { ...visit.result, person, age, sex, volunteer, recorded, source, synthetic, note, notes: [cautions, notes].flat() };
  const id = visit.person.id.replace(/[^\p{L}\p{N}-]+/gu, "-");
  const stem = `${synthetic ? "synthetic-" : ""}${id}-${visit.recorded.slice(0, 19).replace(/[-:]/g, "")}`;
  /** @type {[string, string, Blob][]} */
  const files = [["Save result", "json", new Blob([`${JSON.stringify(record)}\n`], { type: "application/json" })]];
  if (frames.length) files.push(["Save recording", "bdf", asBdf(visit, frames)]);
  offered.forEach(URL.revokeObjectURL);
  offered = files.map(([, , content]) => URL.createObjectURL(content));
  return files.map(([text, suffix], index) => ({ text, href: offered[index], download: `${stem}.${suffix}` }));
}
