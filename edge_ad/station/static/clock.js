// The phone's clock against the station's, which may have stopped while it was off.

import { $, fill } from "./dom.js";

/** @returns {string} This device's time in ISO 8601, with its offset from UTC. */
export function localTime() {
  const now = new Date();
  const minutes = -now.getTimezoneOffset();
  const offset = new Date(Math.abs(minutes) * 60_000).toISOString().slice(11, 16);
  return `${new Date(now.getTime() + minutes * 60_000).toISOString().slice(0, 19)}${minutes < 0 ? "-" : "+"}${offset}`;
}

/**
 * @param {number} stationSeconds Unix time, by the station's own clock.
 * @param {number} tolerance In seconds.
 * @returns {void}
 */
export function compareClocks(stationSeconds, tolerance) {
  const behind = Date.now() / 1000 - stationSeconds;
  const minutes = Math.abs(behind) / 60;
  const span = minutes < 120 ? `${Math.round(minutes)} minutes` : minutes < 2880 ? `${Math.round(minutes / 60)} hours` : `${Math.round(minutes / 1440)} days`;
  $("#clock").hidden = !(Math.abs(behind) > tolerance);
  fill($("#clock"), `The station's clock is ${span} ${behind > 0 ? "behind" : "ahead of"} this device's. Visits are dated by this device, which says ${new Date().toLocaleDateString([], { dateStyle: "medium" })}.`);
}

/**
 * A date is shown as it was written, whatever this device's time zone.
 * @param {string} recorded In ISO 8601, with or without a time.
 * @returns {Date}
 */
export const asWritten = (recorded) => new Date(recorded.length > 10 ? recorded.slice(0, 19) : `${recorded}T00:00`);

/**
 * @param {string | null} recorded In ISO 8601, with or without a time.
 * @returns {string}
 */
export function recordedOn(recorded) {
  if (!recorded) return "Date unknown";
  const hasTime = recorded.length > 10;
  return asWritten(recorded).toLocaleString([], { dateStyle: "medium", ...(hasTime && { timeStyle: "short" }) });
}
