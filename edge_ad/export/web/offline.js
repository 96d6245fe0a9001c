// The service worker, which keeps the app's files so that it opens without a network.

/** The export fills these in. @type {{version: string, files: string[]}} */
const APP = { version: "", files: [] };
/** @typedef {Event & {request: Request, waitUntil(work: Promise<unknown>): void, respondWith(answer: Promise<Response>): void}} WorkerEvent */

const worker = /** @type {{registration: {scope: string}, skipWaiting(): Promise<void>, clients: {claim(): Promise<void>}, addEventListener(type: string, listener: (event: WorkerEvent) => void): void}} */ (/** @type {unknown} */ (self));
const PREFIX = `edge-ad ${worker.registration.scope} `;
const CACHE = PREFIX + APP.version;

worker.addEventListener("install", (event) => {
  const requests = APP.files.map((name) => new Request(name, { cache: "no-cache" }));
  event.waitUntil(caches.open(CACHE).then((cache) => cache.addAll(requests)).then(() => worker.skipWaiting()));
});

worker.addEventListener("activate", (event) => {
  const older = caches.keys().then((names) => names.filter((name) => name.startsWith(PREFIX) && name !== CACHE));
  event.waitUntil(older.then((names) => Promise.all(names.map((name) => caches.delete(name)))).then(() => worker.clients.claim()));
});

worker.addEventListener("fetch", (event) => {
  const { request } = event;
  const page = request.url.replace(/index\.html(?=$|[?#])/, "");
  event.respondWith(caches.match(page, { cacheName: CACHE, ignoreSearch: true }).then((found) => found ?? fetch(request)));
});
