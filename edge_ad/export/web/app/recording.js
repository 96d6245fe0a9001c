// One recording: what is scored and what is kept are the same samples, with the same gaps and marks.

import { save } from "./kept.js";
import { score } from "./scoring.js";

/**
 * @typedef {import("./kept.js").Kept} Kept
 * @typedef {import("./worker.js").Answer} Answer
 */

const SAVE_EVERY_SECONDS = 1;

export class Recording {
  /** @type {Float32Array[]} All of its frames, in case the device has no room to keep them. */
  parts = [];
  /** @type {[string, number][]} */
  marks = [];
  nLost = 0;
  nMarked = 0;
  isKept = true;
  #nFrames = 0;
  #nSaved = 0;
  #savedAt = 0;
  /** @type {number | null} */
  #missing = 0;
  /** @type {Promise<unknown>} */
  #latest = Promise.resolve();

  /** @param {Kept} visit */
  constructor(visit) {
    this.visit = visit;
  }

  /**
   * Leave the next seconds out of the score.
   * @param {string} name
   * @param {[string, number]} mark Its annotation and seconds.
   */
  mark(name, [annotation, seconds]) {
    const nFrames = Math.round(seconds * this.visit.input.sfreq);
    this.visit.annotations.push([this.#nFrames, nFrames, annotation]);
    this.marks.push([name, this.visit.seconds]);
    this.nMarked = Math.max(this.nMarked, nFrames);
  }

  /**
   * @param {Float32Array} frames
   * @param {number | null} lostBefore
   * @returns {Promise<Answer | null>} Null while it is marked.
   */
  add(frames, lostBefore) {
    const { input, annotations } = this.visit;
    const [width, lost] = [input.channels.length, this.#nFrames ? lostBefore : 0];
    if (lost !== 0) annotations.push([this.#nFrames, 0, lost ? `BAD_gap ${lost}` : "BAD_gap"]);
    const nDropped = Math.min(this.nMarked, frames.length / width);
    const nFrames = (this.#nFrames += frames.length / width);
    const missing = lost === null || this.#missing === null ? null : this.#missing + lost + nDropped;
    const scored = frames.subarray(nDropped * width);
    this.nLost += lost ?? 0;
    this.nMarked -= nDropped;
    this.#missing = scored.length ? 0 : missing;
    const answered = scored.length ? score({ frames: scored, missing }) : null;
    const taken = this.#latest.then(async () => {
      const answer = await answered;
      this.parts.push(frames);
      this.visit.seconds = nFrames / input.sfreq;
      if (answer) this.visit.result = answer.result;
      if (answer?.epochs.length) this.visit.faults = answer.epochs[answer.epochs.length - 1].channels_left_out;
      if (answer?.epochs.length || this.visit.seconds >= this.#savedAt + SAVE_EVERY_SECONDS) await this.save();
      return answer;
    });
    this.#latest = taken.catch(() => {});
    return taken;
  }

  /** @returns {Promise<void>} It never fails: a full device must not end the recording. */
  async save() {
    const [unsaved, nSaved] = [this.parts.slice(this.#nSaved), this.parts.length];
    this.#savedAt = this.visit.seconds;
    try {
      await save(this.visit, joined(unsaved));
      [this.#nSaved, this.isKept] = [nSaved, true];
    } catch {
      this.isKept = false;
    }
  }

  /**
   * @param {string} ending
   * @returns {Promise<void>} Once all that was added is scored and saved.
   */
  async finish(ending) {
    await this.#latest;
    this.visit.ending = ending;
    await this.save();
  }
}

/**
 * @param {Float32Array[]} parts
 * @returns {Float32Array}
 */
export function joined(parts) {
  const whole = new Float32Array(parts.reduce((sum, part) => sum + part.length, 0));
  let at = 0;
  for (const part of parts) whole.set(part, (at += part.length) - part.length);
  return whole;
}
