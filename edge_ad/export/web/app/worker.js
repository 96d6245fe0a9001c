// Scores samples away from the page. It answers each request, in order.

import { loadModel } from "../edge-ad.js";

/**
 * @typedef {{input: number} | {frames: Float32Array, missing: number | null}} Request Begin anew, or go on.
 * @typedef {{epochs: import("../edge-ad.js").Epoch[], result: import("../edge-ad.js").Result, settled: boolean}} Answer
 */

const loading = loadModel();
/** @type {import("../edge-ad.js").Screener} */
let screener;
let turn = Promise.resolve();

/**
 * @param {Request} request
 * @returns {Promise<Answer>}
 */
async function answer(request) {
  const model = await loading;
  /** @type {Answer["epochs"]} */
  let epochs = [];
  if ("input" in request) {
    screener = await model.start(model.inputs[request.input]);
  } else {
    screener.markGap(request.missing);
    epochs = screener.push(request.frames);
  }
  return { epochs, result: screener.result(), settled: screener.isSettled() };
}

addEventListener("message", ({ data }) => {
  turn = turn.then(() => answer(data).then((found) => postMessage(found), (error) => postMessage({ error: String(error.message) })));
});
