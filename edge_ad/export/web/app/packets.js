// From a Muse's notifications and a Unicorn's bytes to samples. A lost packet is a gap.

/** @typedef {import("../edge-ad.js").Block} Block */

const MUSE = { channels: 4, samples: 12, period: 2 ** 16, microvolts: 0.48828125, zero: 2048 };
// A packet is given up once one this much later has come. Further back than this, the count restarted.
const MUSE_PATIENCE = 4;
const MUSE_LATEST = 64;
const UNICORN = { bytes: 45, channels: 8, counter: 39, microvolts: 4_500_000 / 50_331_642, longestCounted: 900_000 };

/**
 * Each electrode is notified apart, so they are joined by their counter. A packet that lacks one is lost whole.
 * @returns {(channel: number, packet: DataView) => Block[]}
 */
export function museDecoder() {
  /** @type {Map<number, number[][]>} */
  const waiting = new Map();
  let next = -1;
  /** @type {number | null} */
  let missing = 0;
  return (channel, packet) => {
    if (packet.byteLength !== 2 + 1.5 * MUSE.samples) return [];
    const counter = packet.getUint16(0);
    let ahead = next < 0 ? 0 : (counter - next + MUSE.period) % MUSE.period;
    if (ahead > MUSE.period - MUSE_LATEST) return [];
    if (next < 0 || ahead > MUSE.period / 2) {
      [missing, next, ahead] = [next < 0 ? 0 : null, counter, 0];
      waiting.clear();
    }
    const rows = waiting.get(counter) ?? [];
    rows[channel] = Array.from({ length: MUSE.samples }, (_, index) => {
      const pair = packet.getUint16(2 + Math.floor(1.5 * index));
      return MUSE.microvolts * ((index % 2 ? pair & 0xfff : pair >> 4) - MUSE.zero);
    });
    waiting.set(counter, rows);

    /** @type {Block[]} */
    const blocks = [];
    for (; ahead >= 0 || waiting.has(next); ahead--, next = (next + 1) % MUSE.period) {
      const due = waiting.get(next)?.filter(Boolean) ?? [];
      if (due.length === MUSE.channels) {
        blocks.push({ frames: due[0].flatMap((_, time) => due.map((row) => row[time])), missing });
        missing = 0;
      } else if (ahead < MUSE_PATIENCE) break;
      else if (missing !== null) missing += MUSE.samples;
      waiting.delete(next);
    }
    return blocks;
  };
}

/** @returns {(bytes: Uint8Array) => Block[]} */
export function unicornDecoder() {
  let held = new Uint8Array();
  let last = -1;
  return (bytes) => {
    const all = new Uint8Array(held.length + bytes.length);
    all.set(held);
    all.set(bytes, held.length);
    const view = new DataView(all.buffer);
    /** @type {Block[]} */
    const blocks = [];
    let at = 0;
    while (at + UNICORN.bytes <= all.length) {
      if (view.getUint16(at) !== 0xc000 || view.getUint16(at + UNICORN.bytes - 2) !== 0x0d0a) {
        at++;
        continue;
      }
      const counter = view.getUint32(at + UNICORN.counter, true);
      const lost = last < 0 ? 0 : (counter - last - 1) >>> 0;
      if (lost || !blocks.length) blocks.push({ frames: [], missing: lost < UNICORN.longestCounted ? lost : null });
      for (let channel = 0; channel < UNICORN.channels; channel++) {
        blocks[blocks.length - 1].frames.push(UNICORN.microvolts * (view.getInt32(at + 3 + 3 * channel) >> 8));
      }
      [last, at] = [counter, at + UNICORN.bytes];
    }
    held = all.slice(at);
    return blocks;
  };
}
