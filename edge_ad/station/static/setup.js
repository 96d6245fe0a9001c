// Step 1: the board, the person and the wiring.

import { act, personOf, station } from "./api.js";
import { $, count, fill, html, message, on } from "./dom.js";
import { drawHead } from "./head.js";
import { settled } from "./people.js";
import { confirmWiring } from "./wiring.js";
import { boardProblem, plainly } from "./words.js";

const UNUSED = "-";
const form = $("#setup form");
let wiring = [];
let shownVisit, shownBoard;

export function showSetup() {
  const { phase, visit, board, board_problem: problem, person } = station.state;
  if (visit !== shownVisit) {
    shownVisit = visit;
    for (const [name, value] of Object.entries({ person: person?.id, age: person?.age, sex: person?.sex })) {
      form.elements[name].value = value ?? "";
    }
    form.elements.volunteer.checked = person?.volunteer ?? false;
  }
  const finding = phase === "finding";
  if (!finding && !board && !problem && !station.about.on_device) act("find").catch(() => {}); // another viewer may be first
  fill($("#board"), describe(finding, board, problem));
  $("#find").disabled = finding;
  $("#other-port").hidden = finding || !problem;
  $("#begin").disabled = finding || !board;
  $("#wiring").hidden = !board;
  const described = JSON.stringify([board, station.state.wiring]);
  if (board && described !== shownBoard) {
    shownBoard = described;
    wiring = [...station.state.wiring];
    buildChoices(board);
    showWiring();
  }
}

function describe(finding, board, problem) {
  if (problem && !finding) return boardProblem(problem);
  if (!finding && !board && station.about.on_device) return null;
  if (finding || !board) return message("pending", "Looking for the board…");
  const inputs = count(board.labels.length, "input");
  return [
    message("good", html("b", {}, board.name), html("br"), `${inputs} at ${board.sfreq} Hz`, board.battery !== null && `, battery ${Math.round(100 * board.battery)}%`),
    board.notes.map(plainly).map((note) => note && message("warning", note)),
  ];
}

function buildChoices(board) {
  const option = (value, text = value) => html("option", { value }, text);
  fill($("#preset"), Object.keys(board.wirings).map((name) => option(name)), !station.about.on_device && option("", "Site by site"));
  const sites = Object.keys(station.about.angles);
  const inputs = board.labels.map((own, index) => {
    const names = [...new Set([UNUSED, own, ...sites])];
    const options = names.map((name) => option(name, name === UNUSED ? "None" : name));
    return html("label", {}, `Input ${index + 1}`, html("select", { "data-input": index }, options));
  });
  fill($("#inputs"), inputs);
}

function showWiring() {
  const { wirings } = station.state.board;
  $("#preset").value = Object.keys(wirings).find((name) => wirings[name].join() === wiring.join()) ?? "";
  $("#inputs").querySelectorAll("select").forEach((select, index) => (select.value = wiring[index]));
  drawHead($("#wiring-head"), [...station.about.usual_sites, ...wiring], (site) => {
    const input = wiring.indexOf(site) + 1;
    const label = `${site}, ${input ? `input ${input}` : "not wired"}`;
    const attributes = station.about.on_device ? {} : { role: "button", tabindex: 0, "aria-pressed": input > 0, "aria-label": label };
    return input ? { kind: "wired", below: String(input), attributes } : { attributes };
  });
  const free = wiring.indexOf(UNUSED) + 1;
  fill($("#wiring-hint"), free ? `Tap the site of input ${free}, or a wired site to free it.` : "Numbers are inputs. Tap a site to free its input.");
}

function toggle({ target }) {
  const site = target.closest("[data-site]")?.dataset.site;
  if (!site || station.about.on_device) return;
  const index = wiring.indexOf(wiring.includes(site) ? site : UNUSED);
  if (index < 0) return fill($("#wiring-hint"), "Every input is in use. Tap a wired site to free one first.");
  wiring[index] = wiring[index] === site ? UNUSED : site;
  showWiring();
  $(`#wiring-head [data-site="${site}"]`)?.focus({ preventScroll: true });
}

on("#wiring-head", "click", toggle);
$("#wiring-head").addEventListener("keydown", (event) => {
  if (event.key !== "Enter" && event.key !== " ") return;
  event.preventDefault();
  toggle(event);
});
on("#preset", "change", ({ target }) => {
  wiring = [...(station.state.board.wirings[target.value] ?? wiring.fill(UNUSED))];
  showWiring();
});
on("#inputs", "change", ({ target }) => {
  wiring = wiring.map((site) => (site === target.value ? UNUSED : site));
  wiring[target.dataset.input] = target.value;
  showWiring();
});
on("#find", "click", () => act("find"));
on("#setup form", "submit", async () => {
  const person = await settled(personOf(form));
  if (person && (await confirmWiring(wiring))) await act("begin", { person, wiring });
});
