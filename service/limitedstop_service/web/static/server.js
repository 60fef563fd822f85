// Calls the page's own server, and notices when that has stopped.

/** @import { Question } from "./types.js" */

import { showBanner } from "./banner.js";

const RETRY_MILLISECONDS = 1000;
const STOPPED =
  "The page's server has stopped. Your work is kept: run limitedstop web again, and this page goes on.";

/** The server's answer that something cannot be done, or the lack of any answer. */
export class Failure extends Error {
  /**
   * @param {Question} question
   * @param {boolean} isStopped
   */
  constructor(question, isStopped = false) {
    super(question.text);
    this.question = question;
    this.isStopped = isStopped;
  }
}

/** Sends "back" when a server that had stopped answers again. */
export const connection = new EventTarget();
let isWaiting = false;

/**
 * A GET without a `message`. Throws a Failure, or the reason of `signal`.
 * @param {string} path
 * @param {object} [message]
 * @param {AbortSignal} [signal]
 */
export function call(path, message, signal) {
  return watching(signal, async () => (await answered(path, message, signal)).json());
}

/**
 * As `call`, for an answer that comes in parts. Nothing is handed over once `signal` is aborted.
 * @template Event
 * @param {string} path
 * @param {object} message
 * @param {AbortSignal} signal
 * @param {(event: Event) => void} handOver
 */
export async function stream(path, message, signal, handOver) {
  const response = await watching(signal, () => answered(path, message, signal));
  const reader = response.body?.pipeThrough(new TextDecoderStream()).getReader();
  let rest = "";
  while (reader) {
    const { done, value } = await watching(signal, () => reader.read());
    if (done) break;
    const lines = (rest + value).split("\n");
    rest = lines.pop() ?? "";
    for (const line of lines.map((each) => JSON.parse(each))) {
      signal.throwIfAborted();
      if (line.failure) throw new Failure(line.failure);
      if (line.isDone) return;
      handOver(line.event);
    }
  }
  throw stopped();
}

/**
 * What to tell the planner of an error; null if the work was cancelled.
 * @param {unknown} error
 * @returns {Failure | null}
 */
export function failureOf(error) {
  if (error instanceof DOMException && error.name === "AbortError") return null;
  if (error instanceof Failure) return error;
  console.error(error);
  return new Failure(statement(`An internal error (${error}).`));
}

/**
 * @param {string} text
 * @returns {Question}
 */
export function statement(text) {
  return { asks: "", text, options: [], controls: [] };
}

/**
 * @param {string} path
 * @param {object | undefined} message
 * @param {AbortSignal | undefined} signal
 */
async function answered(path, message, signal) {
  const body = message instanceof Blob ? message : JSON.stringify(message);
  const response = await fetch(path, { method: message ? "POST" : "GET", body, signal });
  if (response.ok) return response;
  const isQuestion = response.headers.get("content-type") === "application/json";
  throw new Failure(isQuestion ? await response.json() : statement(await response.text()));
}

/**
 * @template Result
 * @param {AbortSignal | undefined} signal
 * @param {() => Promise<Result>} work
 */
async function watching(signal, work) {
  try {
    const result = await work();
    signal?.throwIfAborted();
    return result;
  } catch (error) {
    signal?.throwIfAborted();
    throw error instanceof TypeError ? stopped() : error;
  }
}

function stopped() {
  if (!isWaiting) {
    isWaiting = true;
    showBanner("server", STOPPED);
    setTimeout(tryAgain, RETRY_MILLISECONDS);
  }
  return new Failure(statement("The page's server did not answer."), true);
}

async function tryAgain() {
  const response = await fetch("/page/alive").catch(() => null);
  if (!response?.ok) {
    setTimeout(tryAgain, RETRY_MILLISECONDS);
    return;
  }
  isWaiting = false;
  showBanner("server", null);
  connection.dispatchEvent(new Event("back"));
}
