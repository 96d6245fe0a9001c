// What the station has said, with its types.

import { station } from "./api.js";

/**
 * @typedef {{id: string, age: number | null, sex: string | null, volunteer: boolean}} Who
 * @typedef {{name: string, sfreq: number, labels: string[], wirings: Record<string, string[]>, fixed: boolean}} Board
 * @typedef {{faults: Record<string, string>, advice: string[], preset: string | null}} Contact
 * @typedef {object} Visit A result, as the page shows it.
 * @property {number} id
 * @property {string | null} person
 * @property {number | null} age
 * @property {string | null} sex
 * @property {string | null} recorded
 * @property {string | null} dated_by
 * @property {string | null} note
 * @property {string[]} changes
 * @typedef {object} State
 * @property {string} visit
 * @property {string} phase
 * @property {Board | null} board
 * @property {string | null} board_problem
 * @property {string[]} wiring
 * @property {boolean} confirmed
 * @property {Who | null} person
 * @property {Contact | null} contact
 * @property {string} note
 * @property {Visit | null} outcome
 * @typedef {{marks: Record<string, number>, clock_tolerance: number}} About
 * @typedef {{seconds: number, marks: [string, number][], paused: number}} Link
 */

export const known = /** @type {{state: State, about: About, link: Link | null, refresh: () => Promise<void>}} */ (/** @type {unknown} */ (station));
