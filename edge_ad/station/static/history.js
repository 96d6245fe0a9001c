// Past visits, and screening a file.

import { ask, personOf, station } from "./api.js";
import { recordedOn } from "./clock.js";
import { $, count, fill, html, on, openDialog } from "./dom.js";
import { settled } from "./people.js";
import { drawTrend } from "./plots.js";
import { question } from "./question.js";
import { showDetails } from "./records.js";
import { heading, range, showOutcome } from "./result.js";
import { inFields } from "./words.js";

const STORED_ALREADY = 422;
const form = $("#upload");
let listed = [];
let searches = 0;
let opened;

function row(visit) {
  const figure = visit.signal_ok && visit.p_ad !== null ? `${visit.figure}${visit.interval ? ` (${range(visit.interval)})` : ""}` : "";
  const link = html(
    "a",
    { href: `#stored/${visit.id}` },
    html("b", {}, html("bdi", {}, visit.person ?? "No ID")),
    html("span", { class: `tag ${visit.verdict}` }, heading(visit)),
    html("span", { class: "quiet" }, recordedOn(visit.recorded), visit.synthetic && " · synthetic", visit.volunteer && " · volunteer", visit.state === "interrupted" && " · interrupted"),
    html("span", { class: "quiet" }, figure),
  );
  return html("li", {}, link);
}

async function search(earlier = []) {
  const [text, mine] = [$("#search").value, ++searches];
  const { visits, more } = await ask("GET", "history", { query: { text, offset: earlier.length } });
  if (mine !== searches) return; // a later search has overtaken this one
  listed = [...earlier, ...visits];
  fill($("#visits"), listed.map(row));
  const found = `${more ? "The latest " : ""}${count(listed.length, "visit")}`;
  fill($("#found"), listed.length ? found : text ? "No visit matches." : "No visits yet.");
  $("#more").hidden = !more;
  $("#export").href = `/api/history.csv?${new URLSearchParams({ text })}`;
}

export function showHistory() {
  if (station.about.on_device) return search();
  const { megabytes, suffixes } = station.about.upload;
  fill($("#upload-limits"), `One file of up to ${megabytes} MB: ${suffixes.join(", ")}.`);
  return search();
}

export async function showStored(id) {
  fill($("#stored-outcome"));
  fill($("#stored .who"));
  $("#delete").hidden = $("#correcting").hidden = true;
  opened = await ask("GET", `history/${encodeURIComponent(id)}`);
  fill($("#stored .who"), opened.person);
  showOutcome($("#stored-outcome"), opened);
  showDetails(opened);
  $("#delete").hidden = $("#correcting").hidden = false;
}

export async function showPerson(person) {
  for (const part of ["#trend", "#person-visits"]) fill($(part));
  fill($("#person .who"), person);
  $("#print-trend").href = `/api/people/trend?${new URLSearchParams({ person })}`;
  const visits = [];
  for (let page = { more: true }; page.more; visits.push(...page.visits)) {
    page = await ask("GET", "history", { query: { person, offset: visits.length } });
  }
  fill($("#person-visits"), visits.map(row));
  const drawn = visits.filter((visit) => visit.recorded && visit.signal_ok && visit.p_ad !== null).reverse();
  drawTrend($("#trend"), drawn);
  fill(
    $("#trend-key"),
    "Bars are 95% intervals. Sleep, medicines and the fit of the electrodes also move the probability, so a change is no measure of disease.",
    drawn.length < visits.length && ` Not drawn, having no date or poor signal: ${count(visits.length - drawn.length, "visit")}.`,
    new Set(drawn.map((visit) => visit.model)).size > 1 && " These visits used different models, whose probabilities cannot be compared.",
  );
}

async function send(file, details) {
  const query = { details: JSON.stringify(details) };
  try {
    // A browser hides a refusal that comes while it is still sending, so ask first.
    await ask("GET", "upload", { query });
    return await ask("PUT", "upload", { query, body: file });
  } catch (error) {
    if (error.status !== STORED_ALREADY) throw new Error(inFields(error.message));
    const again = await question("Screen it again?", html("p", {}, error.message), [{ text: "Cancel" }, { text: "Store it a second time", value: "yes" }]);
    return again && send(file, { ...details, once: false });
  }
}

async function upload() {
  const { file, sfreq, channels, unit, recorded } = form.elements;
  const [chosen] = file.files;
  const { megabytes } = station.about.upload;
  const person = await settled(personOf(form), { recorded: recorded.value || null });
  if (!person) return;
  const details = { name: chosen.name, person, recorded: recorded.value || null, sfreq: Number(sfreq.value) || null, channels: channels.value || null, unit: unit.value || null };
  if (chosen.size > megabytes * 1e6) throw new Error(`${chosen.name} is over the limit of ${megabytes} MB. Export a part of it.`);
  const button = form.querySelector("button");
  button.disabled = true;
  fill(button, "Sending…");
  try {
    if (!(await send(chosen, { ...details, once: true }))) return;
  } finally {
    button.disabled = false;
    fill(button, "Screen the file");
  }
  form.reset(); // or the next file would go under this ID
  await station.refresh();
  location.hash = "#visit";
}

on("#search", "input", () => search());
on("#more", "click", () => search(listed));
on("#upload", "submit", upload);
on("#delete", "click", () => openDialog($("#confirm")));
on("#confirm", "close", async ({ target }) => {
  if (!target.returnValue) return;
  await ask("DELETE", `history/${opened.id}`);
  location.replace("#history");
});

// Anywhere on the page, since a browser would otherwise leave it to show the file.
for (const type of ["dragover", "dragleave", "drop"]) {
  document.addEventListener(type, (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    $(".drop").classList.toggle("over", type === "dragover");
    if ($("#history").hidden || station.about.on_device) return;
    $("#uploading").open = true;
    if (type !== "drop") return;
    form.reset();
    form.elements.file.files = event.dataTransfer.files;
    form.elements.person.focus();
  });
}
