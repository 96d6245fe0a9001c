// What the export says of its model and its words, loaded once with the page.

import { loadModel } from "../edge-ad.js";

/**
 * @typedef {object} Facts
 * @property {object} about What the station answers for /api/about.
 * @property {Record<string, string>} advice By an electrode's fault.
 * @property {Record<string, [string, number]>} marks Each one's annotation and seconds.
 * @property {Record<string, string>} next_steps By how the first matching reason begins.
 * @property {Record<string, string>} boards Each one's name.
 * @property {{uncertain: string, certain: string, hum: string, synthetic: string, not_calibrated: string, calibration: string}} words
 * @property {number} min_seconds
 * @property {number} most_seconds
 * @property {number} demo_microvolts In one step of demo.bin.
 */

/** @type {(name: string) => Promise<Response>} */
const get = (name) => fetch(new URL(name, import.meta.url));

export const loaded = Promise.all([
  loadModel(),
  /** @type {Promise<Facts>} */ (get("facts.json").then((response) => response.json())),
  get("demo.bin").then(async (response) => new Int8Array(await response.arrayBuffer())),
]).then(([model, facts, demo]) => ({ model, facts, demo }));
