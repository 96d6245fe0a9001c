// What the operator does during a recording, and after it: marks, a note, stopping, and repeating.

import { act } from "./api.js";
import { $, complain, fill, html, on } from "./dom.js";
import { known } from "./known.js";
import { question } from "./question.js";

const NOTE_PAUSE_MS = 400;
const CHIME_HZ = [660, 880];
/** @type {AudioContext | undefined} */
let sound;
/** @type {Promise<{release: () => Promise<void>} | null> | null} */
let awake = null;
let [phaseBefore, shownVisit, noteTimer] = ["", "", 0];

/** @returns {void} */
export function showMarks() {
  const [marks, paused] = [known.link?.marks ?? [], known.link?.paused ?? 0];
  const buttons = Object.keys(known.about.marks).map((name) => html("button", { "data-mark": name }, name[0].toUpperCase() + name.slice(1)));
  fill($("#marks"), buttons);
  const made = marks.length ? `Marked: ${marks.map(([name]) => name).join(", ")}.` : "A tap leaves the next few seconds out.";
  fill($("#marked"), made, paused > 0 && ` Scoring goes on in ${Math.ceil(paused)} s.`);
  if (known.state.visit !== shownVisit) $("#note").value = known.state.note;
  shownVisit = known.state.visit;
}

/**
 * Keep the screen awake while the electrodes are on, and sound the end of a recording.
 * @returns {void}
 */
export function followPhase() {
  const { phase } = known.state;
  const { wakeLock } = /** @type {{wakeLock?: {request: (kind: string) => Promise<{release: () => Promise<void>}>}}} */ (/** @type {unknown} */ (navigator));
  if (!["setup", "finding", "result"].includes(phase)) {
    // Only a page from HTTPS or from this computer has it.
    awake ??= wakeLock?.request("screen").catch(() => null) ?? null;
  } else {
    awake?.then((lock) => lock?.release());
    awake = null;
  }
  if (phaseBefore === "recording" && ["saving", "result"].includes(phase)) chime();
  phaseBefore = phase;
}

/** @returns {void} */
function chime() {
  if (!sound) return; // nobody has touched this page
  navigator.vibrate?.([200, 100, 200]);
  for (const [index, frequency] of CHIME_HZ.entries()) {
    const [tone, volume] = [new OscillatorNode(sound, { frequency }), new GainNode(sound, { gain: 0.2 })];
    tone.connect(volume).connect(sound.destination);
    tone.start(sound.currentTime + 0.25 * index);
    tone.stop(sound.currentTime + 0.25 * index + 0.2);
  }
}

// A browser lets a page make sound only after a touch, and takes its lock away when it is hidden.
document.addEventListener("click", () => {
  if (!["fitting", "recording"].includes(known.state?.phase)) return;
  sound ??= new AudioContext();
  sound.resume();
});
document.addEventListener("visibilitychange", () => (awake = null));

on("#marks", "click", (/** @type {Event} */ { target }) => {
  const { mark } = /** @type {HTMLElement} */ (target).dataset;
  return mark && act("mark", { mark });
});
$("#note").addEventListener("input", () => {
  clearTimeout(noteTimer);
  noteTimer = setTimeout(() => act("note", { text: $("#note").value }).catch((error) => complain(error.message)), NOTE_PAUSE_MS);
});
on("#stop", "click", async () => {
  const answer = await question("Stop the recording?", html("p", {}, "The recording stops by itself once the result is certain enough. A shorter recording is more often inconclusive."), [
    { text: "Go on recording" },
    { text: "Discard it", value: "discard", kind: "danger" },
    { text: "Stop and keep it", value: "stop", kind: "primary" },
  ]);
  if (answer) await act(answer);
});
on("#again", "click", async () => {
  const answer = await question("Record this person again", html("p", {}, "If this recording was spoiled, discard it. That removes it for good."), [
    { text: "Cancel" },
    { text: "Discard it", value: "discard", kind: "danger" },
    { text: "Keep it too", value: "again", kind: "primary" },
  ]);
  if (answer) await act(answer);
});
