// Steps 2 and 3: fitting the electrodes, and recording.

import { act, station } from "./api.js";
import { $, count, fill, html, message, on, openDialog, sentence } from "./dom.js";
import { drawHead } from "./head.js";
import { drawComplexogram, drawSpectrum } from "./plots.js";
import { Traces } from "./traces.js";
import { suggestWiring } from "./wiring.js";
import { plainly } from "./words.js";

const FRAME_MS = 50;
export const traces = new Traces();

const clock = (seconds) => `${Math.floor(seconds / 60)}:${String(Math.floor(seconds % 60)).padStart(2, "0")}`;
const ohms = (value) => (value < 999_500 ? `${Math.round(value / 1000)}k` : `${(value / 1e6).toFixed(1)}M`);

/** What the electrodes did before the board fell silent says nothing about them now. */
const contact = () => (station.link?.silent ? null : station.state.contact);

function warnings() {
  const { silent } = station.link ?? {};
  if (silent) return [message("alert", html("b", {}, `No signal for ${silent} s. `), "Check the board's power and link.")];
  return (contact()?.advice ?? []).map((advice) => message("warning", sentence(plainly(advice))));
}

function showNotices(section) {
  const lost = station.link?.lost && `Lost: ${station.link.lost}.`;
  fill($(`${section} .notices`), [...station.state.notices.map(plainly), lost].map((text) => text && html("li", {}, text)));
}

export function showFit() {
  const { phase, board, sites, wired, impedance } = station.state;
  const faults = contact()?.faults;
  const measuring = phase === "measuring";
  const preset = contact()?.preset;
  suggestWiring(preset);
  const readings = Object.fromEntries(impedance.map((finding) => [finding.site, finding]));
  drawHead($("#fit-head"), [...wired, ...sites], (site) => {
    const reading = readings[site];
    const below = reading?.ohms == null ? "" : `${ohms(reading.ohms)}Ω`;
    const checked = measuring ? reading : faults && sites.includes(site) && (faults[site] || !preset);
    const bad = measuring ? reading?.status !== "ok" : faults?.[site];
    return checked ? { below, kind: bad ? "bad" : "ok", badge: bad ? "!" : "✓" } : { below };
  });
  const bad = Object.keys(faults ?? {});
  $("#fit-head").setAttribute("aria-label", bad.length ? `Need attention: ${bad.join(", ")}` : "Head map of the electrodes");
  let summary = warnings();
  $("#contact").hidden = Boolean(preset); // its advice would name the wrong electrodes
  if (measuring) summary = message("pending", "Measuring impedance, one electrode at a time…");
  else if (!faults && !summary.length) summary = message("pending", "Checking the electrodes…");
  else if (!summary.length) summary = message("good", `All ${count(sites.length, "electrode")} in use look good.`);
  fill($("#contact"), summary);
  const poor = impedance.filter(({ status }) => status !== "ok");
  const fine = impedance.length > 0 && !poor.length && !measuring;
  fill(
    $("#impedance"),
    poor.map((finding) => message("warning", plainly(`${finding.message} ${finding.fix ?? ""}`))),
    fine && message("good", `Impedance was within limits at ${count(impedance.length, "electrode")}.`),
  );
  $("#measure").hidden = !board.impedance;
  fill($("#measure"), measuring ? "Stop measuring" : "Measure impedance");
  $("#record").disabled = phase !== "fitting";
  fill($("#record"), bad.length ? "Record anyway" : "Start recording");
  showNotices("#fit");
}

export function showRecording() {
  const { progress } = station.state;
  fill($("#clean"), `${Math.floor(progress.clean_seconds)} s`);
  const enough = progress.clean_seconds >= progress.min_seconds;
  fill($("#needed"), enough ? "so far" : `of at least ${progress.min_seconds} s`);
  Object.assign($("#progress"), { max: progress.most_seconds, value: station.link?.seconds ?? 0 });
  fill($("#elapsed"), `${clock(station.link?.seconds ?? 0)} of at most ${clock(progress.most_seconds)}`);
  fill($("#waiting"), enough ? "Keep recording. The result is not certain yet." : "Keep recording. There is not enough clean signal yet.");
  fill($("#trouble"), warnings());
  showNotices("#recording");
}

export function showFigures() {
  const { spectrum, complexogram } = station.state.progress;
  drawSpectrum($("#spectrum"), spectrum);
  drawComplexogram($("#complexogram"), complexogram);
  fill($("#spectrum-key"), "Share of the power in the clean signal so far.", spectrum?.low && " The grey band holds the middle 80% of healthy controls.");
  fill($("#complexogram-key"), `Permutation entropy${complexogram ? ` at ${complexogram.site}` : ""} in the latest clean epoch. Darker is more regular.`);
}

let drawn = 0;
requestAnimationFrame(function frame(now) {
  requestAnimationFrame(frame);
  const calm = matchMedia("(prefers-reduced-motion: reduce)").matches;
  const canvas = $("section:not([hidden]) .traces");
  if (!canvas || now - drawn < (calm ? 1000 : FRAME_MS)) return;
  traces.draw(canvas, (now - drawn) / 1000, Number($("#scale").value), (site) => contact()?.faults[site]);
  drawn = now;
});

on("#measure", "click", () => act(station.state.phase === "measuring" ? "resume" : "measure"));
on("#record", "click", () => openDialog($("#ready")));
on("#ready", "close", ({ target }) => target.returnValue && act("record"));
on("#back", "click", () => act("cancel"));
on("#cancel", "click", () => act("cancel"));
