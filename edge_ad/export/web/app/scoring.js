// The page's side of the worker.

/** @typedef {import("./worker.js").Answer} Answer */

const worker = new Worker(new URL("worker.js", import.meta.url), { type: "module" });
/** @type {{resolve: (answer: Answer) => void, reject: (error: Error) => void}[]} */
const waiting = [];
/** @type {Error | undefined} */
let failure;

worker.addEventListener("message", ({ data }) => (data.error ? waiting.shift()?.reject(new Error(data.error)) : waiting.shift()?.resolve(data)));
worker.addEventListener("error", () => {
  failure = new Error("Scoring could not start. Reload the page, or use a newer browser.");
  for (const { reject } of waiting.splice(0)) reject(failure);
});

/** @type {(request: import("./worker.js").Request) => Promise<Answer>} */
export const score = (request) =>
  new Promise((resolve, reject) => {
    if (failure) return reject(failure);
    waiting.push({ resolve, reject });
    worker.postMessage(request);
  });
