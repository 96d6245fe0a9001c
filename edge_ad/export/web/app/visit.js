// The visit in hand. It goes through the station's phases, and has the station's state.

import { localTime } from "../static/clock.js";
import * as kept from "./kept.js";
import { byFault, describe, downloads } from "./outcome.js";
import { joined, Recording } from "./recording.js";
import { score } from "./scoring.js";

/**
 * @typedef {import("../edge-ad.js").Block} Block
 * @typedef {import("../edge-ad.js").Input} Input
 * @typedef {import("../static/known.js").Who} Who
 */

const SILENT_SECONDS = 2;
const LOST_SECONDS = 5;
// A Cyton's counter comes round in about a second, so it cannot show what a longer silence lost.
const UNCOUNTED_SECONDS = 0.9;
const TRACE_SECONDS = 6;
const DEAD = ["railed", "flat", "humming"];
const LOST = "The headset was lost, so this is the result so far.";
const FRESH = { phase: "setup", problem: null, person: null, note: "", notices: [], contact: null, impedance: [], progress: null, outcome: null };

export class Visit {
  /** @type {Record<string, any>} */
  state = { ...FRESH, visit: "0", demo: false, board: null, board_problem: null, wiring: [], confirmed: false, wired: [], sites: [] };
  revision = 0;
  /** @type {import("./sources.js").Connection | null} */
  #connection = null;
  /** @type {Input | null} */
  #input = null;
  /** @type {Recording | null} */
  #recording = null;
  #heard = 0;
  /** @type {{frames: number[], first: number}} The latest frames, and the number of the first. */
  #trace = { frames: [], first: 0 };

  /**
   * @param {import("../edge-ad.js").Model} model
   * @param {import("./facts.js").Facts} facts
   */
  constructor(model, facts) {
    this.model = model;
    this.facts = facts;
    setInterval(() => this.#isLive && this.#silence > LOST_SECONDS && this.#lose(), 500);
  }

  get #isLive() {
    return ["fitting", "recording"].includes(this.state.phase);
  }

  get #silence() {
    return (performance.now() - this.#heard) / 1000;
  }

  /** @param {object} changes */
  show(changes) {
    this.state = { ...this.state, ...changes };
    this.revision++;
  }

  /** @param {object} [changes] The last person is forgotten, unless these name them. */
  #clear(changes) {
    this.#recording = null;
    this.show({ ...FRESH, visit: String(this.revision), ...changes });
  }

  /** Show the result that the operator has not yet gone on from, as after a reload. */
  async resume() {
    const visit = (await kept.list().catch(() => [])).find(({ dismissed }) => !dismissed);
    if (!visit) return;
    this.#recording = new Recording(visit);
    this.#showResult(visit, await kept.samples(visit.id));
  }

  /** @param {import("./sources.js").Source} source */
  async connect(source) {
    const earlier = this.#connection;
    this.#connection = null;
    this.show({ phase: "finding", board: null, board_problem: null, confirmed: false, demo: false });
    try {
      await earlier?.close();
      /** @type {import("./sources.js").Connection | undefined} */
      let own = undefined; // an earlier connection may still be heard from
      const connection = await source.connect({
        blocks: (blocks) => this.#connection === own && this.#take(blocks),
        lost: () => this.#connection === own && this.#lose(),
      });
      own = connection;
      const [name, inputs] = [this.facts.boards[connection.board], this.model.inputs.filter(({ board }) => board === connection.board)];
      if (!inputs.length) {
        await connection.close();
        throw new Error(`This is a ${name}, which this app was not made for. Ask whoever set it up to add it.`);
      }
      const [{ channels, sfreq }] = inputs;
      const wirings = Object.fromEntries(inputs.map((input) => [input.wiring, input.channels]));
      const board = { name, sfreq, labels: channels, wirings, fixed: !source.boards.includes("cyton"), battery: null, impedance: false, notes: [] };
      this.#connection = connection;
      this.show({ phase: "setup", board, wiring: channels, demo: connection.board === "demo" });
    } catch (error) {
      const { name, message } = /** @type {Error} */ (error);
      this.show({ phase: "setup", board_problem: name === "NotFoundError" ? "No device was chosen. Switch it on, and try again." : message });
    }
  }

  /**
   * @param {Who} person
   * @param {string[]} wiring
   */
  async fit(person, wiring) {
    if (!person.id) throw new Error("Give an ID.");
    const input = this.model.inputs.find(({ board, channels }) => board === this.#connection?.board && channels.join() === wiring.join());
    if (!input) throw new Error("Connect a device, and choose one of its wirings.");
    this.#clear({ phase: "connecting", person, wiring, confirmed: true, wired: input.sites, sites: input.sites });
    await this.#listen(input);
    this.show({ phase: "fitting" });
  }

  async record() {
    const input = /** @type {Input} */ (this.#input);
    this.show({ phase: "connecting", contact: null });
    const { result } = await this.#listen(input);
    const { person, board } = this.state;
    this.#recording = new Recording({ id: String(Date.now()), person, recorded: localTime(), input, source: board.name, result, faults: {}, seconds: 0, annotations: [], note: "", ending: null, dismissed: false });
    this.#connection?.restart?.();
    navigator.storage?.persist?.(); // or the browser may clear it when it is short of room
    this.show({ phase: "recording", progress: this.#progress(result) });
  }

  /** @param {string} name */
  mark(name) {
    this.#recording?.mark(name, this.facts.marks[name]);
  }

  /** @param {string} text */
  note(text) {
    if (this.#recording) this.#recording.visit.note = text;
    this.show({ note: text });
  }

  /** @param {string} [ending] Why it ends early, if it does. */
  async stop(ending = "") {
    const recording = this.#recording;
    if (this.state.phase !== "recording" || !recording) return;
    this.show({ phase: "saving" });
    await recording.finish(ending);
    this.#showResult(recording.visit, recording.parts);
    if (!recording.isKept) this.show({ problem: `${ending} This device could not keep the recording. Save it now, before you go on.` });
  }

  /** @param {{discard?: boolean, again?: boolean}} how To leave the result, or the recording. */
  async leave({ discard = false, again = false }) {
    await this.stop();
    const { person, wiring, board } = this.state;
    const visit = this.#recording?.visit;
    // If it could not be kept, there is nothing to remove or to change.
    if (visit) await (discard ? kept.remove(visit.id) : kept.save({ ...visit, dismissed: true })).catch(() => {});
    this.#clear({ person: again ? person : null });
    if (again && board && this.state.confirmed) await this.fit(person, wiring);
  }

  /** @param {string} id That of a visit which was deleted. */
  forget(id) {
    if (this.#recording?.visit.id === id) this.#clear();
  }

  /**
   * @param {number | undefined} cursor The number of the first frame that the page lacks.
   * @returns {{link: object | null, traces: object | null}}
   */
  signal(cursor) {
    if (!this.#isLive || !this.#input) return { link: null, traces: null };
    const [{ channels, sfreq }, { frames, first }, recording] = [this.#input, this.#trace, this.#recording];
    const nFrames = frames.length / channels.length;
    const start = cursor !== undefined && first <= cursor && cursor <= first + nFrames ? cursor : first;
    const used = channels.flatMap((label, index) => (label === "-" ? [] : [index]));
    const samples = used.map((channel) => Array.from({ length: first + nFrames - start }, (_, time) => frames[(start - first + time) * channels.length + channel]));
    return {
      link: {
        seconds: recording?.visit.seconds ?? 0,
        silent: this.#silence >= SILENT_SECONDS ? Math.round(this.#silence) : 0,
        lost: recording?.nLost ? `${recording.nLost} samples` : "",
        marks: recording?.marks ?? [],
        paused: (recording?.nMarked ?? 0) / sfreq,
      },
      traces: { start, sfreq, labels: used.map((index) => channels[index]), samples },
    };
  }

  /**
   * @param {Input} input
   * @returns {Promise<import("./worker.js").Answer>}
   */
  async #listen(input) {
    try {
      const answer = await score({ input: this.model.inputs.indexOf(input) });
      [this.#input, this.#heard, this.#trace] = [input, performance.now(), { frames: [], first: 0 }];
      return answer;
    } catch (error) {
      this.show({ phase: "setup" });
      throw error;
    }
  }

  /** @param {Block[]} blocks */
  #take(blocks) {
    const input = this.#input;
    if (!this.#isLive || !input || !blocks.some(({ frames }) => frames.length)) return;
    if (input.board?.startsWith("cyton") && this.#silence > UNCOUNTED_SECONDS && blocks[0].missing) blocks[0].missing = null;
    this.#heard = performance.now();
    const { visit, phase } = this.state;
    for (const { frames, missing } of blocks) {
      const all = this.#trace.frames.concat(frames);
      const nOld = Math.max(0, all.length / input.channels.length - Math.ceil(TRACE_SECONDS * input.sfreq));
      this.#trace = { frames: all.slice(nOld * input.channels.length), first: this.#trace.first + nOld };
      const values = Float32Array.from(frames);
      (this.#recording?.add(values, missing) ?? score({ frames: values, missing })).then(
        (answer) => visit === this.state.visit && phase === this.state.phase && this.#follow(answer),
        (error) => this.#lose(`Scoring failed: ${error.message}`),
      );
    }
  }

  /** @param {import("./worker.js").Answer | null} answer */
  #follow(answer) {
    const epoch = answer?.epochs.at(-1);
    if (answer && epoch) this.show({ contact: this.#contact(epoch), progress: this.#progress(answer.result) });
    if (this.#recording && ((epoch && answer?.settled) || this.#recording.visit.seconds >= this.facts.most_seconds)) this.stop();
  }

  /**
   * @param {import("../edge-ad.js").Epoch} epoch
   * @returns {import("../static/known.js").Contact}
   */
  #contact({ channels_left_out: faults, rejected }) {
    const advice = byFault(faults).map(([fault, sites]) => `${sites.join(" ")} ${fault}: ${this.facts.advice[fault] ?? "check the electrode"}`);
    if (rejected === "packet loss") advice.push("packet loss: bring the headset closer");
    /** @type {(wiring: string[], dead?: string[]) => string} */
    const inUse = (wiring, dead = []) => wiring.map((site) => site !== "-" && !dead.includes(faults[site])).join();
    const { wiring, board, phase } = this.state;
    const live = inUse(wiring, DEAD);
    const preset = phase === "fitting" && live !== inUse(wiring) && Object.keys(board.wirings).find((name) => inUse(board.wirings[name]) === live);
    return { faults, advice, preset: preset || null };
  }

  /**
   * @param {import("../edge-ad.js").Result} result
   * @returns {object}
   */
  #progress({ clean_seconds }) {
    return { clean_seconds, min_seconds: this.facts.min_seconds, most_seconds: this.facts.most_seconds, spectrum: null, complexogram: null };
  }

  /** @param {string} [cause] */
  async #lose(cause) {
    const connection = this.#connection;
    this.#connection = null;
    this.show({ board: null, board_problem: cause ?? "The headset was lost. Check its battery, and connect it again." });
    if (this.state.phase === "fitting") this.show({ phase: "setup" });
    await Promise.all([this.stop(cause ?? LOST), connection?.close()]);
  }

  /**
   * @param {import("./kept.js").Kept} visit
   * @param {Float32Array[]} parts
   */
  #showResult(visit, parts) {
    const outcome = { ...describe(visit, this.facts), downloads: downloads(visit, this.facts, joined(parts)) };
    this.show({ phase: "result", person: visit.person, outcome, problem: visit.ending || null });
  }
}
