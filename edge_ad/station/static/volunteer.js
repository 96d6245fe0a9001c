// Marking a stored visit as a healthy volunteer's.

import { ask } from "./api.js";
import { complain, html } from "./dom.js";

/**
 * @param {{id: number, volunteer: boolean}} visit
 * @returns {HTMLElement}
 */
export function volunteerBox({ id, volunteer }) {
  const box = html("input", { type: "checkbox", "data-visit": id, ...(volunteer && { checked: "" }) });
  box.addEventListener("change", async () => {
    try {
      await ask("POST", `history/${id}/volunteer`, { body: { volunteer: box.checked } });
    } catch (error) {
      box.checked = !box.checked;
      complain(/** @type {Error} */ (error).message);
    }
  });
  return html("label", { class: "check" }, box, "A healthy volunteer, for calibration");
}
