// Keeping one ID for one person: offering the known ones, and asking about doubtful ones.

import { ask } from "./api.js";
import { $, fill, html } from "./dom.js";
import { question } from "./question.js";

/** @typedef {import("./known.js").Who} Who */

let nAsked = 0;

/**
 * @param {Event} event
 * @returns {Promise<void>}
 */
async function offer({ target }) {
  if (!(target instanceof HTMLInputElement) || target.getAttribute("list") !== "people") return;
  const mine = ++nAsked;
  /** @type {{people: string[]}} */
  const { people } = await ask("GET", "people", { query: { text: target.value.trim() }, body: undefined }).catch(() => ({ people: [] }));
  if (mine === nAsked) fill($("#people"), people.map((value) => html("option", { value })));
}

document.addEventListener("input", offer);
document.addEventListener("focusin", offer);

/**
 * @param {Who} person
 * @param {{recorded?: string | null, visit?: number}} [about] Without `recorded`, the visit is now.
 * @returns {Promise<Who | null>} Whom the operator means, or null if they want to look again.
 */
export async function settled(person, about = {}) {
  /** @type {{doubts: {text: string, instead: string | null}[]}} */
  const { doubts } = await ask("POST", "people/doubts", { body: { person, ...about } });
  if (!doubts.length) return person;
  const others = doubts.flatMap(({ instead }) => (instead ? [instead] : []));
  const answer = await question(
    "Check the ID",
    doubts.map(({ text }) => html("p", {}, text)),
    [
      { text: "Go back" },
      { text: others.length ? "No, a new person" : "It is right as it is", value: "keep" },
      ...others.map((other, index) => ({ text: `Use ${other}`, value: String(index), kind: /** @type {const} */ ("primary") })),
    ],
  );
  if (answer === "keep") return person;
  return answer ? settled({ ...person, id: others[Number(answer)] }, about) : null;
}
