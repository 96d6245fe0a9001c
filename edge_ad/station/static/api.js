// Asking the station. The page holds nothing that a reload could lose.

import { send } from "./transport.js";

/** `body` is a File to upload, or an object to send as JSON. */
export const ask = (method, path, { query = {}, body } = {}) => send(method, path, query, body);

/** What the station last said: `about` never changes, and `state` is the visit in hand. */
export const station = { about: null, state: null, link: null, refresh: () => {} };

/** Act on the visit that this page shows, which the station checks is still the one in hand. */
export async function act(action, body = {}) {
  try {
    await ask("POST", `visit/${action}`, { query: { visit: station.state.visit }, body });
  } finally {
    station.refresh();
  }
}

export function personOf(form) {
  const { person, age, sex, volunteer } = form.elements;
  return { id: person.value.trim(), age: age.value ? Number(age.value) : null, sex: sex.value || null, volunteer: volunteer?.checked ?? false };
}
