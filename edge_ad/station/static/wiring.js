// Making sure that the wiring on the screen is the wiring on the head.

import { act } from "./api.js";
import { $, complain, fill, html, message } from "./dom.js";
import { known } from "./known.js";
import { question } from "./question.js";

/**
 * A wrong wiring cannot be seen in the signal, so the operator reads out a new one.
 * @param {string[]} wiring
 * @returns {Promise<boolean>}
 */
export async function confirmWiring(wiring) {
  const { board, confirmed, wiring: before } = known.state;
  if (board?.fixed || (confirmed && wiring.join() === before.join())) return true;
  const leads = wiring.map((site, index) => site !== "-" && html("li", {}, `${index + 1} → `, html("b", {}, site)));
  const body = [html("p", {}, "Each input of the board must lead to this place on the head. Check it lead by lead."), html("ul", { class: "leads" }, leads)];
  if (await question("Is it wired like this?", body, [{ text: "Change it" }, { text: "Yes, it is", value: "yes", kind: "primary" }])) return true;
  $("#wiring").scrollIntoView();
  return false;
}

/**
 * @param {string | null | undefined} preset The wiring that uses just the inputs with a signal.
 * @returns {void}
 */
export function suggestWiring(preset) {
  $("#suggestion").hidden = !preset;
  if (preset) fill($("#suggestion div"), message("warning", "Only some inputs carry a signal. They are just those of the wiring ", html("b", {}, preset), ". If that is how it is wired, the names below are wrong."));
}

$("#rewire").addEventListener("click", () => act("rewire").catch((error) => complain(error.message)));
