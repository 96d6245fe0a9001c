// Correcting a stored visit, merging two IDs, and letting another phone in.

import { ask, personOf } from "./api.js";
import { $, fill, html, on, svg } from "./dom.js";
import { settled } from "./people.js";
import { question } from "./question.js";

/** @typedef {import("./known.js").Visit} Visit */

const QUIET_ZONE = 4;
const form = $("#details");
/** @type {Visit} */
let shown;

/**
 * @param {Visit} visit
 * @returns {void}
 */
export function showDetails(visit) {
  shown = visit;
  const values = { person: visit.person, age: visit.age, sex: visit.sex, recorded: visit.recorded?.slice(0, 10), note: visit.note };
  for (const [name, value] of Object.entries(values)) form.elements[name].value = value ?? "";
  $("#correcting").open = !visit.recorded;
}

/** @returns {boolean} The page draws itself anew for its address. */
const showAnew = () => dispatchEvent(new HashChangeEvent("hashchange"));

on("#details", "submit", async () => {
  const { recorded, note } = form.elements;
  // A date that was left alone keeps its time of day.
  const when = recorded.value === shown.recorded?.slice(0, 10) ? shown.recorded : recorded.value || null;
  const who = await settled(personOf(form), { recorded: when, visit: shown.id });
  if (!who) return;
  await ask("POST", `history/${shown.id}/details`, { body: { person: who.id, age: who.age, sex: who.sex, recorded: when, note: note.value } });
  showAnew();
  scrollTo(0, 0);
});

on("#merge", "submit", async () => {
  const [person, into] = [$("#person .who").textContent, $("#merge input").value.trim()];
  const body = html("p", {}, `Every visit of ${person} will be filed under ${into}. Each keeps a record of the change.`);
  if (!(await question("Are they one person?", body, [{ text: "Cancel" }, { text: "Merge them", value: "yes", kind: "primary" }]))) return;
  await ask("POST", "people/merge", { body: { person, into } });
  $("#merge").reset();
  location.replace(`#person/${encodeURIComponent(into)}`);
});

on("#phones", "toggle", async () => {
  fill($("#phones div"));
  if (!$("#phones").open) return;
  /** @type {{link: string | null, code: number[][]}} */
  const { link, code } = await ask("POST", "link", { body: {} });
  if (!link) return fill($("#phones div"), html("p", {}, "This station answers only on its own computer. Ask whoever set it up to open it to phones."));
  const squares = code.flatMap((row, y) => row.map((dark, x) => (dark ? `M${x} ${y}h1v1h-1z` : "")));
  const size = code.length + 2 * QUIET_ZONE;
  const picture = svg("svg", { class: "code", role: "img", "aria-label": "The station's link as a QR code", viewBox: `${-QUIET_ZONE} ${-QUIET_ZONE} ${size} ${size}` }, svg("path", { d: squares.join("") }));
  fill($("#phones div"), html("p", {}, "Scan this with the other phone. Whoever has it can see and delete every visit."), picture, html("p", { class: "quiet" }, link));
});
