// Asking the station over HTTP. The phone app has a file of its own in this one's place.

import { localTime } from "./clock.js";

const PATIENCE_MS = 8000;

/**
 * @param {number} status 0 if there was no answer.
 * @param {string} text
 * @returns {Error}
 */
const refusal = (status, text) => Object.assign(new Error(text), { status });

/**
 * @param {string} method
 * @param {string} path
 * @param {Record<string, unknown>} query
 * @param {unknown} body
 * @returns {Promise<any>}
 */
export async function send(method, path, query, body) {
  const isFile = body instanceof File;
  // AbortSignal.timeout needs Safari 16 or Chrome 103.
  const patience = new AbortController();
  const timer = isFile ? undefined : setTimeout(() => patience.abort(), PATIENCE_MS);
  let response, answer;
  try {
    response = await fetch(`/api/${path}?${new URLSearchParams(/** @type {Record<string, string>} */ (query))}`, {
      method,
      headers: { "X-Station": "1", "X-Clock": localTime() },
      body: isFile ? body : JSON.stringify(body),
      signal: patience.signal,
    });
    answer = await response.json();
  } catch {
    throw refusal(0, "The station did not answer. Check the connection, and try again.");
  } finally {
    clearTimeout(timer);
  }
  if (!response.ok) throw refusal(response.status, answer.error);
  return answer;
}
