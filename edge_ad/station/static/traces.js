// The live traces. They are filtered here, for display alone, which spares the station the work.

import { colour, surface } from "./plots.js";

const SECONDS = 5;
const ROW_PIXELS = 27;
const LEFT = 48;
// Samples come four times a second. Showing them this much later lets them glide.
const DELAY_SECONDS = 0.4;

/** A second-order Butterworth section, whose input starts at rest. */
function section(kind, hz, sfreq) {
  const k = Math.tan(Math.PI * Math.min(hz / sfreq, 0.45));
  const norm = 1 / (1 + Math.SQRT2 * k + k * k);
  const [b0, b1] = kind === "low" ? [k * k * norm, 2 * k * k * norm] : [norm, -2 * norm];
  const [a1, a2] = [2 * (k * k - 1) * norm, (1 - Math.SQRT2 * k + k * k) * norm];
  let [z1, z2] = [0, 0];
  return (x) => {
    const y = b0 * x + z1;
    [z1, z2] = [b1 * x - a1 * y + z2, b0 * x - a2 * y];
    return y;
  };
}

function displayFilter(offset, sfreq) {
  const sections = [section("high", 1, sfreq), section("low", 30, sfreq), section("low", 30, sfreq)];
  return (x) => sections.reduce((value, apply) => apply(value), x - offset);
}

export class Traces {
  cursor = 0;
  rows = [];

  clear() {
    Object.assign(this, { cursor: 0, rows: [], labels: null });
  }

  add({ start, sfreq, labels, samples }) {
    if (!samples[0]?.length) return;
    if (start !== this.cursor || labels.join() !== this.labels?.join()) {
      this.filters = samples.map((row) => displayFilter(row[0], sfreq));
      this.rows = samples.map(() => []);
      this.behind = 0;
    }
    const kept = Math.ceil((SECONDS + 2) * sfreq);
    this.rows = this.rows.map((row, index) => [...row, ...samples[index].map(this.filters[index])].slice(-kept));
    this.behind = Math.min(this.behind + samples[0].length, 2 * DELAY_SECONDS * sfreq);
    Object.assign(this, { cursor: start + samples[0].length, sfreq, labels });
  }

  /** Draw `elapsed` seconds further on. `isBad(label)` marks a row. */
  draw(canvas, elapsed, microvolts, isBad) {
    if (this.rows.length) canvas.style.height = `${Math.max(this.rows.length * ROW_PIXELS, 200)}px`;
    const { pen, width, height } = surface(canvas);
    if (!this.rows.length) return;
    this.behind -= this.behind * Math.min(1, elapsed / DELAY_SECONDS);
    const [span, pitch] = [Math.round(SECONDS * this.sfreq), height / this.rows.length];
    const [line, ink, brand, warn, pale] = ["line", "ink", "brand", "warn", "warn-pale"].map(colour);
    pen.fillStyle = line;
    for (let second = 0; second <= SECONDS; second++) pen.fillRect(LEFT + (second * (width - LEFT - 1)) / SECONDS, 0, 1, height);
    this.rows.forEach((row, index) => {
      const [middle, name] = [(index + 0.5) * pitch, this.labels[index]];
      const bad = isBad(name);
      pen.fillStyle = pale;
      if (bad) pen.fillRect(0, index * pitch, width, pitch);
      pen.fillStyle = ink;
      pen.fillText(bad ? `${name} !` : name, 4, middle, LEFT - 8);
      const shown = row.slice(0, Math.max(0, row.length - Math.round(this.behind))).slice(-span);
      pen.beginPath();
      shown.forEach((value, at) => {
        const rise = Math.max(-1, Math.min(1, value / microvolts)) * pitch;
        pen.lineTo(width - ((shown.length - at) * (width - LEFT)) / span, middle - rise);
      });
      pen.strokeStyle = bad ? warn : brand;
      pen.stroke();
    });
  }
}
