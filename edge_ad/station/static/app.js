// Follows the station, and shows the section that its state and the address call for.

import { act, ask, station } from "./api.js";
import { showCalibration } from "./calibration.js";
import { compareClocks } from "./clock.js";
import { $, complain, fill, on } from "./dom.js";
import { showHistory, showPerson, showStored } from "./history.js";
import { showFigures, showFit, showRecording, traces } from "./live.js";
import { followPhase, showMarks } from "./operator.js";
import "./ports.js";
import { showOutcome } from "./result.js";
import { showSetup } from "./setup.js";
import { plainly } from "./words.js";

// Each phase's section, its step, and the milliseconds until the station is asked again.
const PHASES = {
  setup: ["setup", 0, 1000],
  finding: ["setup", 0, 300],
  connecting: ["busy", 1, 300],
  fitting: ["fit", 1, 250],
  measuring: ["fit", 1, 500],
  recording: ["recording", 2, 400],
  screening: ["busy", 2, 500],
  saving: ["busy", 3, 300],
  calibrating: ["busy", 0, 300],
  result: ["result", 3, 1000],
};
const BUSY = {
  connecting: ["Connecting", "Waiting for the board."],
  screening: ["Screening the file", "A long recording takes a while."],
  calibrating: ["Calibrating", "The volunteers' recordings are being screened again."],
  saving: ["Finished", "The person may open their eyes. The report is being drawn."],
};
const PAGES = { history: showHistory, stored: showStored, person: showPerson, calibration: showCalibration };

let section, timer, revision, shownProblem;
let polling = Promise.resolve();

function route() {
  const [name, argument = ""] = location.hash.slice(1).split("/");
  return Object.hasOwn(PAGES, name) ? { name, argument } : null;
}

function reveal(name, step) {
  $("#steps").hidden = step === undefined;
  [...$("#steps").children].forEach((item, index) => {
    item.classList.toggle("done", index < step);
    mark(item, index === step && "step");
  });
  $("nav").hidden = name === "locked";
  mark($("nav [href='#visit']"), step !== undefined && "page");
  mark($("nav [href='#history']"), step === undefined && name !== "calibration" && "page");
  mark($("nav [href='#calibration']"), name === "calibration" && "page");
  if (name === section) return;
  for (const each of document.querySelectorAll("main > section")) each.hidden = each.id !== name;
  $("dialog[open]")?.close("");
  $("#phones").open = false;
  section = name;
  shownProblem = null;
  complain("");
  $(`#${name} h1`).focus({ preventScroll: true });
  scrollTo(0, 0);
}

function mark(node, current) {
  if (current) node.setAttribute("aria-current", current);
  else node.removeAttribute("aria-current");
}

function showVisit(changed) {
  const { phase, person, problem, notices, outcome } = station.state;
  const [name, step] = PHASES[phase];
  reveal(name, step);
  if (problem !== shownProblem) complain(plainly((shownProblem = problem) ?? ""));
  for (const who of $(`#${name}`).querySelectorAll(".who")) fill(who, person.id);
  if (name === "setup") showSetup();
  if (name === "fit") showFit();
  if (name === "recording") showRecording();
  if (name === "recording") showMarks();
  if (name === "recording" && changed) showFigures();
  if (name === "result" && changed) showOutcome($("#outcome"), outcome);
  if (name === "result") $("#again").hidden = outcome.dated_by !== undefined && outcome.dated_by !== "clock";
  if (name === "busy") {
    fill($("#busy h1"), BUSY[phase][0]);
    fill($("#busy-text"), (phase === "connecting" && plainly(notices.at(-1) ?? "")) || BUSY[phase][1]);
    $("#cancel").hidden = phase !== "connecting";
  }
}

async function show() {
  const page = route();
  if (!station.state) return;
  if (!page) return showVisit(true);
  reveal(page.name);
  try {
    if (page.name === "calibration" && station.about.on_device) return;
    await PAGES[page.name](decodeURIComponent(page.argument));
  } catch (error) {
    complain(error.message);
  }
}

async function poll() {
  clearTimeout(timer);
  let pause = 1000;
  try {
    station.about ??= await ask("GET", "about");
    const query = { revision: revision ?? "", ...(["fit", "recording"].includes(section) && { traces: traces.cursor }) };
    const news = await ask("GET", "visit", { query });
    const first = !station.state;
    Object.assign(station, { state: news.state ?? station.state, link: news.link });
    revision = news.revision;
    if (news.traces) traces.add(news.traces);
    else traces.clear();
    $("#offline").hidden = true;
    compareClocks(news.clock, station.about.clock_tolerance);
    followPhase();
    $("#demo").hidden = !station.state.demo;
    if (first || (news.state && section === "calibration")) show();
    else if (!route()) showVisit(Boolean(news.state));
    if (!route()) pause = PHASES[station.state.phase][2];
  } catch (error) {
    if (error.status === undefined) reportError(error);
    $("#offline").hidden = error.status === 401;
    if (error.status === 401) {
      station.about = station.state = revision = null;
      return reveal("locked");
    }
  }
  // A hidden page still sounds the end of a recording.
  if (!document.hidden || station.state?.phase === "recording") timer = setTimeout(station.refresh, pause);
}

// One at a time, so that answers cannot arrive out of order.
station.refresh = () => (polling = polling.then(poll));

async function unlock(text) {
  await ask("POST", "unlock", { body: { secret: text.trim().split("#secret=").at(-1) } });
  $("#locked form").reset();
  await station.refresh();
}

/** The secret comes after the #, which a browser never sends, and leaves the address at once. */
async function arrive() {
  const { hash } = location;
  if (!hash.startsWith("#secret=")) return station.state ? show() : station.refresh();
  history.replaceState(null, "", "/");
  try {
    await unlock(hash);
  } catch (error) {
    await station.refresh();
    complain(error.message);
  }
}

on("#locked form", "submit", ({ target }) => unlock(target.elements.secret.value));
on("#next", "click", () => act("next"));
addEventListener("hashchange", arrive);
document.addEventListener("visibilitychange", () => document.hidden || station.refresh());
let width = innerWidth;
addEventListener("resize", () => {
  // A phone's keyboard and address bar change only the height.
  if (width !== innerWidth && ["recording", "person"].includes(section)) show();
  width = innerWidth;
});
arrive();
