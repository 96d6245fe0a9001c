// Asking the station. The page holds nothing that a reload could lose.

import { localTime } from "./clock.js";

const PATIENCE_MS = 8000;

/** `status` is 0 if there was no answer. */
export class Refused extends Error {
  constructor(status, text) {
    super(text);
    this.status = status;
  }
}

/** `body` is a File to upload, or an object to send as JSON. */
export async function ask(method, path, { query = {}, body } = {}) {
  const isFile = body instanceof File;
  // AbortSignal.timeout needs Safari 16 or Chrome 103.
  const patience = new AbortController();
  const timer = isFile ? null : setTimeout(() => patience.abort(), PATIENCE_MS);
  let response, answer;
  try {
    response = await fetch(`/api/${path}?${new URLSearchParams(query)}`, {
      method,
      headers: { "X-Station": "1", "X-Clock": localTime() },
      body: isFile ? body : JSON.stringify(body),
      signal: patience.signal,
    });
    answer = await response.json();
  } catch {
    throw new Refused(0, "The station did not answer. Check the connection, and try again.");
  } finally {
    clearTimeout(timer);
  }
  if (!response.ok) throw new Refused(response.status, answer.error);
  return answer;
}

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
  return { id: person.value.trim(), age: age.value ? Number(age.value) : null, sex: sex.value || null, volunteer: volunteer.checked };
}
