// The recordings that this device keeps, in IndexedDB. Its version is that of the format.

/**
 * @typedef {object} Kept A visit, which is whole after each second that it is saved.
 * @property {string} id
 * @property {import("../static/known.js").Who} person
 * @property {string} recorded In ISO 8601.
 * @property {import("../edge-ad.js").Input} input
 * @property {string} source
 * @property {import("../edge-ad.js").Result} result
 * @property {Record<string, string>} faults In the latest epoch.
 * @property {number} seconds
 * @property {[number, number, string][]} annotations The first frame, the frames and the text of each.
 * @property {string} note
 * @property {string | null} ending Empty if it ended as planned, and null if it was cut off.
 * @property {boolean} dismissed Whether the operator has seen the result and gone on.
 */

const FORMAT = 1;
/** @type {Promise<IDBDatabase> | undefined} */
let opened;

/**
 * @template T
 * @param {IDBRequest<T>} request
 * @returns {Promise<T>}
 */
const answer = (request) => new Promise((resolve, reject) => Object.assign(request, { onsuccess: () => resolve(request.result), onerror: () => reject(request.error) }));

/**
 * @template T
 * @param {IDBTransactionMode} mode
 * @param {(visits: IDBObjectStore, frames: IDBObjectStore) => IDBRequest<T>} work
 * @returns {Promise<T>} Once all of it has happened.
 */
async function transact(mode, work) {
  opened ??= (() => {
    // Apps in two folders of one host keep their visits apart.
    const request = indexedDB.open(`edge-ad ${new URL("..", import.meta.url).pathname}`, FORMAT);
    request.onupgradeneeded = () => {
      request.result.createObjectStore("visits", { keyPath: "id" });
      request.result.createObjectStore("frames");
    };
    return answer(request);
  })();
  const transaction = (await opened).transaction(["visits", "frames"], mode);
  const request = work(transaction.objectStore("visits"), transaction.objectStore("frames"));
  await new Promise((resolve, reject) => Object.assign(transaction, { oncomplete: resolve, onabort: () => reject(transaction.error) }));
  return request.result;
}

/** @type {(id: string) => IDBKeyRange} */
const framesOf = (id) => IDBKeyRange.bound([id, 0], [id, Infinity]);

/**
 * Save a visit, and with it the frames that lead up to its `seconds`.
 * @type {(visit: Kept, latest?: Float32Array) => Promise<unknown>}
 */
export const save = (visit, latest) =>
  transact("readwrite", (visits, frames) => {
    if (latest?.length) frames.put(latest, [visit.id, visit.seconds]);
    return visits.put(visit);
  });

/** @type {() => Promise<Kept[]>} The newest first. */
export const list = async () => (await transact("readonly", (visits) => visits.getAll())).reverse();

/** @type {(id: string) => Promise<Float32Array[]>} */
export const samples = (id) => transact("readonly", (_, frames) => frames.getAll(framesOf(id)));

/** @type {(id: string) => Promise<unknown>} */
export const remove = (id) =>
  transact("readwrite", (visits, frames) => {
    frames.delete(framesOf(id));
    return visits.delete(id);
  });
