// edge-ad for browsers, workers and Node: from EEG samples in µV to a verdict.
// It is a research tool, and no result is a diagnosis.

/**
 * @typedef {object} Input One way to feed the model.
 * @property {string | null} board Such as "cyton" or "muse".
 * @property {string} wiring What the wiring is called.
 * @property {string[]} channels The electrode of each value in a frame; "-" is not read.
 * @property {number} sfreq In Hz.
 * @property {number | null} rail The converter's full scale in µV.
 * @property {string[]} sites The electrodes that the model reads.
 * @property {string[]} warnings How it differs from what the model was calibrated on.
 *
 * @typedef {object} Epoch
 * @property {"epoch"} type
 * @property {number} index
 * @property {number} start In seconds.
 * @property {number | null} p_ad Null if it was rejected.
 * @property {string | null} rejected The cause.
 * @property {Record<string, string>} votes The class that each clean electrode favours.
 * @property {Record<string, string>} channels_left_out The fault of each other electrode.
 *
 * @typedef {object} Result
 * @property {"result"} type
 * @property {"ad-like" | "control-like" | "inconclusive"} verdict
 * @property {number | null} p_ad Null before the first usable epoch.
 * @property {[number, number] | null} interval The 95% interval. It covers noise, not the model's error.
 * @property {[number, number]} thresholds Control-like up to the first, and ad-like from the second.
 * @property {boolean} uncertain Whether the interval reaches past a threshold.
 * @property {boolean} signal_ok Whether the signal was good enough for p_ad to mean anything.
 * @property {boolean} humming Whether mains hum puts the electrodes' contact in doubt.
 * @property {boolean} calibrated To a clinic. If not, say so beside the verdict.
 * @property {string[]} reasons Why the verdict is inconclusive.
 * @property {number} epochs_used
 * @property {number} epochs_rejected
 * @property {number} clean_seconds
 * @property {string} model
 * @property {string} fingerprint
 *
 * @typedef {object} Screener One person's screening.
 * @property {(frames: ArrayLike<number>) => Epoch[]} push Take unfiltered µV, one frame after another.
 * @property {(bytes: Uint8Array, final?: boolean) => Epoch[]} pushCytonBytes Take what a Cyton sends at gain 24. Its last packet waits for the next, unless `final`.
 * @property {(nFrames?: number | null) => void} markGap Say that so many frames were lost, or an unknown number.
 * @property {() => Result} result The verdict so far.
 * @property {() => boolean} isSettled Whether more signal is unlikely to change the verdict.
 *
 * @typedef {object} Block Frames in µV, and how many were lost before them; null if that is unknown.
 * @property {number[]} frames
 * @property {number | null} missing
 *
 * @typedef {object} Model
 * @property {string} name
 * @property {string} fingerprint
 * @property {boolean} calibrated
 * @property {Input[]} inputs
 * @property {(input?: Input | string) => Promise<Screener>} start Begin a screening, on one of `inputs` or on a board by its name. The default is the first.
 * @property {(nChannels: 8 | 16) => Promise<(bytes: Uint8Array, final?: boolean) => Block[]>} cytonDecoder Turn a Cyton's bytes into samples, without scoring them.
 */

const PAGE_BYTES = 65_536;
const ROOM_BYTES = 65_536; // for frames or bytes on their way in
const CYTON_SAMPLE = 17; // values: the number lost, and up to 16 channels
const DAMAGED = "The model is damaged, or its files are of different exports. Export it again.";

/**
 * @param {URL} url
 * @returns {Promise<Uint8Array>}
 */
async function read(url) {
  if (url.protocol === "file:") return (await import("node:fs/promises")).readFile(url);
  const response = await fetch(url);
  if (!response.ok) throw new Error(`Cannot load ${url}: status ${response.status}.`);
  return new Uint8Array(await response.arrayBuffer());
}

/** One instance of the core, with a memory of its own. */
class Core {
  /** @param {WebAssembly.Instance} instance */
  constructor({ exports }) {
    this.memory = /** @type {WebAssembly.Memory} */ (exports.memory);
    this.call = /** @type {Record<string, (...values: number[]) => number>} */ (/** @type {unknown} */ (exports));
    this.room = this.take(ROOM_BYTES + 8 * CYTON_SAMPLE);
  }

  /**
   * @param {number} nBytes
   * @returns {number} Their address.
   */
  take(nBytes) {
    return PAGE_BYTES * this.memory.grow(Math.ceil(nBytes / PAGE_BYTES));
  }

  /**
   * @param {number} address
   * @returns {any} The line of JSON there; null if it is empty.
   */
  json(address) {
    const bytes = new Uint8Array(this.memory.buffer, address);
    return bytes[0] ? JSON.parse(new TextDecoder().decode(bytes.subarray(0, bytes.indexOf(0)))) : null;
  }

  /**
   * @param {Uint8Array} bytes
   * @param {boolean} final
   * @param {number} nChannels
   * @returns {Block[]}
   */
  decodeCyton(bytes, final, nChannels) {
    if (!(bytes instanceof Uint8Array)) throw new TypeError("Give a Cyton's bytes as a Uint8Array.");
    /** @type {Block[]} */
    const blocks = [];
    const sample = new Float64Array(this.memory.buffer, this.room + ROOM_BYTES, CYTON_SAMPLE);
    for (let done = 0; done === 0 || done < bytes.length; done += ROOM_BYTES) {
      const part = bytes.subarray(done, done + ROOM_BYTES);
      new Uint8Array(this.memory.buffer).set(part, this.room);
      this.call.feedCyton(this.room, part.length, Number(final && done + ROOM_BYTES >= bytes.length));
      while (this.call.nextCyton(sample.byteOffset)) {
        if (sample[0] || !blocks.length) blocks.push({ frames: [], missing: sample[0] < 0 ? null : sample[0] });
        blocks[blocks.length - 1].frames.push(...sample.subarray(1, 1 + nChannels));
      }
    }
    return blocks;
  }
}

/**
 * @param {Core} core In which the screener has started.
 * @param {Input} input
 * @param {{name: string, fingerprint: string, calibrated: boolean, classes: string[]}} about
 * @returns {Screener}
 */
function screenerIn(core, { board, channels }, about) {
  const width = channels.length;
  const most = Math.floor(ROOM_BYTES / 8 / width);
  const room = new Float64Array(core.memory.buffer, core.room, most * width);
  core.call.startCyton(Number(board === "cyton-daisy"));

  /** @type {Screener["push"]} */
  function push(frames) {
    const isTyped = frames instanceof Float64Array || frames instanceof Float32Array;
    if (frames.length % width !== 0 || !(isTyped || Array.from(frames).every((value) => typeof value === "number"))) {
      throw new TypeError(`Give numbers in one flat array, ${width} for each frame: ${channels.join(",")}.`);
    }
    const values = isTyped ? frames : Float64Array.from(frames);
    /** @type {Epoch[]} */
    const epochs = [];
    for (let done = 0; done < values.length; ) {
      const part = values.subarray(done, done + room.length);
      room.set(part);
      done += width * core.call.push(core.room, part.length / width);
      const epoch = core.json(core.call.readEpoch());
      if (!epoch) continue;
      for (const site of Object.keys(epoch.votes)) epoch.votes[site] = about.classes[epoch.votes[site]];
      epochs.push(epoch);
    }
    return epochs;
  }

  /** @type {Screener["markGap"]} */
  function markGap(nFrames = null) {
    if (nFrames !== null && !(Number.isSafeInteger(nFrames) && nFrames >= 0)) throw new RangeError(`A gap is a whole number of frames, not ${nFrames}.`);
    if (nFrames !== 0) core.call.markGap(nFrames ?? -1);
  }

  return {
    push,
    markGap,
    pushCytonBytes(bytes, final = false) {
      if (!board?.startsWith("cyton")) throw new Error("This input is not a Cyton's. Export with --board cyton or cyton-daisy.");
      return core.decodeCyton(bytes, final, width).flatMap(({ frames, missing }) => {
        markGap(missing);
        return push(frames);
      });
    },
    result: () => ({ ...core.json(core.call.readResult()), calibrated: about.calibrated, model: about.name, fingerprint: about.fingerprint }),
    isSettled: () => Boolean(core.call.isSettled()),
  };
}

/**
 * Load an exported model. Nothing is fetched after that.
 * @param {URL | string} [description] Its model.json, with the other files beside it. By default it lies beside this module.
 * @returns {Promise<Model>}
 */
export async function loadModel(description = "model.json") {
  const url = new URL(description, import.meta.url);
  const [text, plans, wasm] = await Promise.all([url, new URL("plans.bin", url), new URL("core.wasm", url)].map(read));
  const about = JSON.parse(new TextDecoder().decode(text));
  if (!WebAssembly.validate(wasm)) throw new Error("edge-ad needs WebAssembly with SIMD: Chrome 91, Firefox 89, Safari 16.4 or Node 18.");
  const module = await WebAssembly.compile(wasm);
  const newCore = async () => new Core(await WebAssembly.instantiate(module));
  /** @type {(Input & {plan: [number, number][]})[]} */
  const inputs = about.inputs;

  return {
    name: about.name,
    fingerprint: about.fingerprint,
    calibrated: about.calibrated,
    inputs,
    async start(wanted = inputs[0]) {
      const input = inputs.find((each) => each === wanted || each.board === wanted);
      if (!input) throw new Error(`Give one of model.inputs, or a board that it was exported for: ${[...new Set(inputs.flatMap((each) => each.board ?? []))].join(", ")}.`);
      // The file has only once what the plans have in common.
      const pieces = input.plan.map(([start, stop]) => plans.subarray(start, stop));
      const [core, planBytes] = [await newCore(), pieces.reduce((sum, piece) => sum + piece.length, 0)];
      const plan = core.take(planBytes);
      let at = plan;
      for (const piece of pieces) {
        new Uint8Array(core.memory.buffer).set(piece, at);
        at += piece.length;
      }
      const nBytes = core.call.memoryNeeded(plan, planBytes);
      if (!nBytes || core.call.start(plan, planBytes, core.take(nBytes), nBytes)) throw new Error(DAMAGED);
      core.call.setThresholds(...about.thresholds);
      return screenerIn(core, input, about);
    },
    async cytonDecoder(nChannels) {
      const core = await newCore();
      core.call.startCyton(Number(nChannels > 8));
      return (bytes, final = false) => core.decodeCyton(bytes, final, nChannels);
    },
  };
}
