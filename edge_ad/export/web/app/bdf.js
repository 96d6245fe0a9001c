// A recording as BDF+, in the format that edge-ad records itself.

const FULL_SCALE = 2 ** 23 - 1;
const UNKNOWN_RAIL = 1e6;
const MONTHS = ["JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC"];

/**
 * Each record holds one second, so the rate must be a whole number.
 * @param {import("./kept.js").Kept} visit
 * @param {Float32Array} frames
 * @returns {Blob}
 */
export function asBdf({ input, annotations, recorded, source }, frames) {
  const { channels, sfreq } = input;
  const used = channels.flatMap((label, index) => (label === "-" ? [] : [index]));
  const [nFrames, rail] = [frames.length / channels.length, Math.round(input.rail ?? UNKNOWN_RAIL)];
  const nRecords = Math.ceil(nFrames / sfreq);
  const texts = Array.from({ length: nRecords }, (_, record) => `+${record}\x14\x14\0`);
  /** @type {(nFrames: number) => number} */
  const seconds = (count) => Number((count / sfreq).toFixed(6));
  /** @type {[number, number, string]} */
  const padding = [nFrames, nRecords * sfreq - nFrames, "BAD_padding"];
  for (const [start, count, text] of [...annotations, padding]) {
    if (start < nRecords * sfreq) texts[Math.floor(start / sfreq)] += `+${seconds(start)}\x15${seconds(count)}\x14${text}\x14\0`;
  }
  const nTextValues = Math.ceil(Math.max(96, ...texts.map((text) => text.length)) / 3);

  const [year, month, day, ...time] = recorded.slice(0, 19).split(/\D/);
  /** @type {(width: number, ofSignals: unknown, ofText: unknown) => [number, unknown][]} */
  const ofEach = (width, ofSignals, ofText) => [...used.map(() => ofSignals), ofText].map((value) => [width, value]);
  /** @type {[number, unknown][]} */
  const fields = [
    [8, "\xffBIOSEMI"],
    [80, "X X X X"],
    [80, `Startdate ${day}-${MONTHS[Number(month) - 1]}-${year} X X edge-ad_format_3 ${source.replaceAll(" ", "_")}`],
    [16, `${day}.${month}.${year.slice(2)}${time.join(".")}`],
    [8, 256 * (used.length + 2)],
    [44, "BDF+C"],
    [8, nRecords],
    [8, 1],
    [4, used.length + 1],
    ...[...used.map((index) => channels[index]), "BDF Annotations"].map((label) => /** @type {[number, unknown]} */ ([16, label])),
    ...ofEach(80, "", ""),
    ...ofEach(8, "uV", ""),
    ...ofEach(8, -rail, -1),
    ...ofEach(8, rail, 1),
    ...ofEach(8, -FULL_SCALE, -FULL_SCALE - 1),
    ...ofEach(8, FULL_SCALE, FULL_SCALE),
    ...ofEach(80, "", ""),
    ...ofEach(8, sfreq, nTextValues),
    ...ofEach(32, "", ""),
  ];
  /** @type {(text: string) => Uint8Array} */
  const bytesOf = (text) => Uint8Array.from(text, (letter) => letter.charCodeAt(0));
  const parts = [bytesOf(fields.map(([width, value]) => String(value).slice(0, width).padEnd(width)).join(""))];
  texts.forEach((text, record) => {
    const values = new Uint8Array(3 * sfreq * used.length);
    used.forEach((channel, row) => {
      for (let time = 0; time < sfreq; time++) {
        const microvolts = frames[Math.min(record * sfreq + time, nFrames - 1) * channels.length + channel];
        const count = Math.max(-FULL_SCALE, Math.min(FULL_SCALE, Math.round((microvolts * FULL_SCALE) / rail)));
        values.set([count, count >> 8, count >> 16], 3 * (row * sfreq + time));
      }
    });
    parts.push(values, bytesOf(text.padEnd(3 * nTextValues, "\0")));
  });
  return new Blob(parts, { type: "application/octet-stream" });
}
