// Charts, drawn at the size they have on the screen so that their text stays legible.

import { asWritten } from "./clock.js";
import { fill, svg } from "./dom.js";

export const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);

const linear = (from, to, start, end) => (value) => start + ((value - from) / (to - from)) * (end - start);
const label = (x, y, anchor, text) => svg("text", { x, y, "text-anchor": anchor }, text);
const points = (xs, ys) => xs.map((x, index) => `${x},${ys[index]}`);

/** The cleared context of `canvas`, in CSS pixels. */
export function surface(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas;
  canvas.width = width * devicePixelRatio;
  canvas.height = height * devicePixelRatio;
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.font = "12px system-ui, sans-serif";
  pen.textBaseline = "middle";
  return { pen, width, height };
}

export function drawSpectrum(node, spectrum) {
  const { width, height } = node.getBoundingClientRect();
  if (!spectrum) {
    node.setAttribute("aria-label", "No spectrum yet");
    return fill(node, label(width / 2, height / 2, "middle", "Waiting for clean signal"));
  }
  const { freqs, own, low, high, bands } = spectrum;
  const step = Math.max(...own, ...(high ?? [])) > 20 ? 10 : 5;
  const top = step * Math.ceil(Math.max(...own, ...(high ?? [])) / step);
  const x = linear(freqs[0], freqs.at(-1), 36, width - 4);
  const y = linear(0, top, height - 22, 22);
  const line = (values) => points(freqs.map(x), values.map(y));
  const levels = Array.from({ length: top / step + 1 }, (_, index) => index * step);
  const within = Object.entries(bands).filter(([, [from, to]]) => from >= freqs[0] && to <= freqs.at(-1));
  node.setAttribute("aria-label", `Spectrum, highest at ${freqs[own.indexOf(Math.max(...own))]} Hz`);
  fill(
    node,
    levels.map((level) => [
      svg("line", { class: "grid", x1: 36, x2: width, y1: y(level), y2: y(level) }),
      label(30, y(level) + 4, "end", `${level}%`),
    ]),
    within.map(([name, [from, to]], index) => [
      index > 0 && label(x((from + to) / 2), 13, "middle", name),
      index > 0 && svg("line", { class: "grid", x1: x(from), x2: x(from), y1: 2, y2: y(0) }),
    ]),
    freqs.filter((hz) => hz % 5 === 0).map((hz) => label(x(hz), height - 4, "middle", `${hz} Hz`)),
    low && svg("polygon", { class: "range", points: [...line(low), ...line(high).reverse()].join(" ") }),
    svg("polyline", { class: "curve", points: line(own).join(" ") }),
  );
}

// Dark to light, so that it reads the same without colour.
const SHADES = [[10, 31, 51], [15, 100, 112], [104, 183, 166], [246, 248, 222]];
const LEAST_ENTROPY = 0.4;

function shade(entropy) {
  const at = Math.max(0, Math.min(0.999, (entropy - LEAST_ENTROPY) / (1 - LEAST_ENTROPY))) * (SHADES.length - 1);
  const index = Math.floor(at);
  return SHADES[index].map((part, k) => part + (SHADES[index + 1][k] - part) * (at - index));
}

export function drawComplexogram(canvas, map) {
  const { pen, width, height } = surface(canvas);
  pen.fillStyle = colour("grey");
  if (!map) {
    pen.textAlign = "center";
    return pen.fillText("Waiting for clean signal", width / 2, height / 2);
  }
  const { percent, centres, start, end } = map;
  const image = new ImageData(percent[0].length, percent.length);
  [...percent].reverse().flat().forEach((value, index) => image.data.set([...shade(value / 100), 255], 4 * index));
  const tile = Object.assign(document.createElement("canvas"), { width: image.width, height: image.height });
  tile.getContext("2d").putImageData(image, 0, 0);
  const [left, bottom] = [42, height - 22];
  pen.drawImage(tile, left, 4, width - left, bottom - 4);
  const y = linear(centres[0] - 0.5, centres.at(-1) + 0.5, bottom, 4);
  pen.fillText(`${Math.round(start)} s`, left, height - 8);
  pen.textAlign = "right";
  pen.fillText(`${Math.round(end)} s`, width, height - 8);
  for (const hz of centres.filter((hz) => hz % 5 === 0)) pen.fillText(`${hz} Hz`, left - 6, y(hz));
}

/** The probability and its interval, on a scale from 0 to 1 that names the verdicts' zones. */
export function gauge({ p_ad, interval, thresholds }) {
  const at = (p) => `${100 * p}%`;
  const zone = (name, from, to) => svg("rect", { class: `zone ${name}`, x: at(from), width: at(to - from), y: 18, height: 24 });
  const [low, high] = thresholds;
  const close = high - low < 0.12;
  return svg(
    "svg",
    { class: "gauge", role: "img", "aria-label": `Control-like up to ${low}, AD-like from ${high}` },
    zone("control-like", 0, low), zone("inconclusive", low, high), zone("ad-like", high, 1),
    label(0, 12, "start", "0"), label(at(low), 12, close ? "end" : "middle", String(low)),
    label(at(high), 12, close ? "start" : "middle", `${close ? "\u00a0\u00a0" : ""}${high}`), label("100%", 12, "end", "1"),
    label(0, 58, "start", "Control-like"), !close && label(at((low + high) / 2), 58, "middle", "Inconclusive"),
    label("100%", 58, "end", "AD-like"),
    interval && svg("line", { class: "interval", x1: at(interval[0]), x2: at(interval[1]), y1: 30, y2: 30 }),
    svg("circle", { cx: at(p_ad), cy: 30, r: 7 }),
  );
}

/** `visits` have a probability, and are oldest first. */
export function drawTrend(node, visits) {
  const { width, height } = node.getBoundingClientRect();
  if (!visits.length) return fill(node, label(width / 2, height / 2, "middle", "No visit has a probability to show"));
  const times = visits.map((visit) => asWritten(visit.recorded).getTime());
  const [first, last] = [times[0], times.at(-1)];
  const x = first === last ? () => width - 20 : linear(first, last, 52, width - 20);
  const y = linear(0, 1, height - 26, 8);
  const oneDay = new Date(first).toDateString() === new Date(last).toDateString();
  const when = (time) => new Date(time).toLocaleString([], { dateStyle: "medium", ...(oneDay && { timeStyle: "short" }) });
  const [low, high] = visits.at(-1).thresholds;
  const zone = (name, text, from, to) => [
    svg("rect", { class: `zone ${name}`, x: 32, width: width - 32, y: y(to), height: y(from) - y(to), opacity: 0.55 }),
    label(width / 2 + 16, y(to) + 16, "middle", text),
  ];
  fill(
    node,
    zone("control-like", "Control-like", 0, low), zone("inconclusive", "Inconclusive", low, high), zone("ad-like", "AD-like", high, 1),
    [0, 0.5, 1].map((p) => label(26, y(p) + 4, "end", String(p))),
    first < last && label(32, height - 6, "start", when(first)),
    label(width, height - 6, "end", when(last)),
    visits.map(({ p_ad, interval }, index) => [
      interval && svg("line", { class: "curve", x1: x(times[index]), x2: x(times[index]), y1: y(interval[0]), y2: y(interval[1]) }),
      svg("circle", { class: "point", cx: x(times[index]), cy: y(p_ad), r: 6 }),
    ]),
  );
}
