// Keeps a planner's work in the browser, so that a reload loses none.

/** @import { Choice, Saved, Work } from "./types.js" */

import { showBanner } from "./banner.js";

// Each route's work has an entry of its own, so that tabs with different routes do not clash.
const PLACE = "limitedstop.1.place";
const WORK = "limitedstop.1.work.";
const NOT_SAVED =
  "This browser cannot keep your work, so a reload would lose it. Download the request to keep a plan.";

/** @returns {Choice} */
export function emptyChoice() {
  return { table: null, feed: null, answers: {}, date: null, hours: null, ranking: null };
}

/**
 * Where this tab was, or else where the last one was.
 * @returns {Saved}
 */
export function savedPlace() {
  const place = read(() => sessionStorage, PLACE) ?? read(() => localStorage, PLACE);
  return place ?? { choice: emptyChoice(), routeId: null };
}

/** @param {Saved} place */
export function savePlace(place) {
  write(() => sessionStorage, PLACE, place);
  write(() => localStorage, PLACE, place);
}

/**
 * @param {string} routeId
 * @returns {Work | null}
 */
export function savedWork(routeId) {
  return read(() => localStorage, WORK + routeId);
}

/**
 * @param {string} routeId
 * @param {Work} work
 */
export function saveWork(routeId, work) {
  write(() => localStorage, WORK + routeId, { ...work, savedAt: Date.now() });
}

/**
 * Until `signal` is aborted, hands over what other tabs save of this route.
 * @param {string} routeId
 * @param {AbortSignal} signal
 * @param {(work: Work) => void} handOver
 */
export function watchWork(routeId, signal, handOver) {
  const look = (/** @type {StorageEvent} */ { key }) => {
    const work = key === WORK + routeId ? savedWork(routeId) : null;
    if (work) handOver(work);
  };
  addEventListener("storage", look, { signal });
}

/** @param {string} routeId */
export function forgetWork(routeId) {
  localStorage.removeItem(WORK + routeId);
}

/**
 * The latest first.
 * @returns {[routeId: string, work: Work][]}
 */
export function savedWorks() {
  const keys = attempt(() => Object.keys(localStorage)) ?? [];
  const works = keys.flatMap((key) => {
    const routeId = key.slice(WORK.length);
    const work = key.startsWith(WORK) ? savedWork(routeId) : null;
    return work ? [/** @type {[string, Work]} */ ([routeId, work])] : [];
  });
  return works.sort(([, one], [, other]) => (other.savedAt ?? 0) - (one.savedAt ?? 0));
}

/**
 * @param {() => Storage} storage which a browser may refuse even to name
 * @param {string} key
 */
function read(storage, key) {
  return attempt(() => JSON.parse(storage().getItem(key) ?? "null"));
}

/**
 * @param {() => Storage} storage
 * @param {string} key
 * @param {object} value
 */
function write(storage, key, value) {
  const outcome = attempt(() => storage().setItem(key, JSON.stringify(value)));
  showBanner("storage", outcome === null ? NOT_SAVED : null);
}

/**
 * @template Result
 * @param {() => Result} work
 */
function attempt(work) {
  try {
    return work();
  } catch {
    return null;
  }
}
