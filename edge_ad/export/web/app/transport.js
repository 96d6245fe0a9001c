// Answers the station's page on the device itself, in place of a server.

import { $, fill, html, message } from "../static/dom.js";
import { loaded } from "./facts.js";
import * as kept from "./kept.js";
import { describe, downloads } from "./outcome.js";
import { joined } from "./recording.js";
import { SOURCES } from "./sources.js";
import { Visit } from "./visit.js";

const INTERFACES = { serial: "Web Serial", bluetooth: "Web Bluetooth" };
/** @type {Record<string, string[]>} The phases in which each action is allowed. */
const ALLOWED = {
  begin: ["setup"],
  rewire: ["fitting"],
  record: ["fitting"],
  cancel: ["fitting"],
  mark: ["recording"],
  note: ["recording"],
  stop: ["recording"],
  discard: ["recording", "result"],
  again: ["result"],
  next: ["result"],
};

/** @param {Visit} visit */
function offerSources(visit) {
  const boards = visit.model.inputs.map(({ board }) => board);
  const sources = SOURCES.filter((source) => source.boards.some((board) => boards.includes(board)));
  const lacking = sources.filter(({ needs }) => needs && !navigator[needs]);
  const buttons = sources.map((source) => {
    const button = html("button", { type: "button", ...(lacking.includes(source) && { disabled: "" }) }, source.needs ? `Connect a ${source.text}` : source.text);
    button.addEventListener("click", () => visit.state.phase === "setup" && visit.connect(source));
    return button;
  });
  const interfaces = [...new Set(lacking.map(({ needs }) => needs && INTERFACES[needs]))].join(" or ");
  const cause = isSecureContext ? `This browser has no ${interfaces}, and none on an iPhone or iPad has.` : `This page did not come over HTTPS, so it has no ${interfaces}.`;
  fill(
    $("#sources"),
    html("div", { class: "actions start" }, buttons),
    lacking.length > 0 && message("warning", `${cause} Use Chrome on Android or a computer, or open an edge-ad station, which works in any browser.`),
    !lacking.length && boards.some((board) => board?.startsWith("cyton")) && /Android/.test(navigator.userAgent) && message("pending", "Chrome on Android may not reach a Cyton's USB dongle. If it is not listed, use a computer or an edge-ad station."),
  );
}

/** @param {Visit} visit */
function keepForOffline(visit) {
  const { serviceWorker } = navigator;
  if (!serviceWorker) return;
  // A new export, such as a calibrated one, takes over at once unless someone is being seen.
  if (serviceWorker.controller) serviceWorker.addEventListener("controllerchange", () => visit.state.phase === "setup" && !visit.state.board && location.reload());
  serviceWorker.register("offline.js").catch(() => {}); // it then works only online
}

const ready = loaded.then(async ({ model, facts }) => {
  const visit = new Visit(model, facts);
  await visit.resume();
  offerSources(visit);
  for (const node of document.querySelectorAll(".calibration-state")) fill(node, message(model.calibrated ? "good" : "warning", facts.words.calibration));
  document.addEventListener("visibilitychange", () => document.hidden && visit.stop("The page was hidden, so this is the result so far."));
  keepForOffline(visit);
  return visit;
});
ready.catch((error) => fill($("#offline"), error.message));

/**
 * @param {Visit} visit
 * @param {string} action
 * @param {any} body
 * @returns {Promise<void> | void}
 */
function act(visit, action, body) {
  const { phase, person, board, contact } = visit.state;
  if (!ALLOWED[action]?.includes(phase)) throw new Error("The visit has moved on to another step. Look again.");
  /** @type {Record<string, () => Promise<void> | void>} */
  const actions = {
    begin: () => visit.fit(body.person, body.wiring),
    rewire: () => visit.fit(person, board.wirings[contact?.preset] ?? visit.state.wiring),
    record: () => visit.record(),
    cancel: () => visit.show({ phase: "setup" }),
    mark: () => visit.mark(body.mark),
    note: () => visit.note(body.text),
    stop: () => visit.stop(),
    discard: () => visit.leave({ discard: true, again: true }),
    again: () => visit.leave({ again: true }),
    next: () => visit.leave({}),
  };
  return actions[action]();
}

/**
 * @param {Visit} visit
 * @param {string} method
 * @param {string} id
 * @returns {Promise<object>}
 */
async function onKept(visit, method, id) {
  const found = (await kept.list()).find((each) => each.id === id);
  if (!found) throw new Error("This device no longer keeps that visit.");
  if (["recording", "saving"].includes(visit.state.phase)) throw new Error("A visit is being recorded. Come back when it ends.");
  if (method === "GET") return { ...describe(found, visit.facts), downloads: downloads(found, visit.facts, joined(await kept.samples(id))) };
  await kept.remove(id);
  visit.forget(id);
  return {};
}

/** @type {typeof import("../static/transport.js").send} */
export async function send(method, path, query, body) {
  const visit = await ready;
  const [kind, part] = path.split("/");
  if (kind === "about") return visit.facts.about;
  if (path === "visit") {
    const revision = String(visit.revision);
    return { revision, state: revision === query.revision ? null : visit.state, clock: Date.now() / 1000, ...visit.signal(/** @type {number | undefined} */ (query.traces)) };
  }
  if (kind === "visit") return act(visit, part, body);
  if (path === "people/doubts") return { doubts: [] };
  if (kind === "history" && part) return onKept(visit, method, part);
  const text = String(query.text ?? "").toLowerCase();
  const found = (await kept.list().catch(() => [])).filter(({ person }) => person.id.toLowerCase().includes(text));
  if (kind === "people") return { people: [...new Set(found.map(({ person }) => person.id))] };
  const isOver = (/** @type {import("./kept.js").Kept} */ { ending }) => ending !== null || visit.state.phase !== "recording"; // no verdict is shown early
  return { visits: found.filter(isOver).map((each) => describe(each, visit.facts)), more: false };
}
