// From dropped files to an open route: what is known so far, and what is being asked of the server.

/** @import { Answers, Choice, Control, Holdings, Hours, Opened, Question, Ranking, Upload } from "../types.js" */

import { emptyChoice } from "../saved.js";
import { call, Failure, failureOf, statement, stream } from "../server.js";

export const OWN_HOURS = "own";
export const WHOLE_DAY = "day";
// The server's limits, so that a huge file is refused before it is sent.
const MOST_MEBIBYTES = { zip: 4096, other: 128 };
const NO_HOURS = statement('Say first which hours the counts cover, under "Day and hours".');

export class Start {
  /** @type {Holdings | null} */
  holdings = null;
  /** @type {Control[]} */
  form = [];
  /** @type {Question | null} what stands in the way */
  question = null;
  /** @type {Opened | null} a route that was read with doubts, and waits for a word on them */
  doubted = null;
  /** @type {string | null} what the server is doing */
  activity = null;
  /** @type {Ranking | null} */
  ranking = null;
  onChange = () => {};
  /** @type {string | null} the route that is being opened, to try again after an answer */
  #route = null;
  #work = new AbortController();
  /** @type {AbortController | null} */
  #ranker = null;
  #page;

  /**
   * @param {Choice} choice
   * @param {{ save: () => void, open: (routeId: string, signal: AbortSignal) => Promise<void> }} page
   */
  constructor(choice, page) {
    this.choice = choice;
    this.#page = page;
  }

  get isRanking() {
    return this.#ranker !== null;
  }

  /** @param {Question | null} trouble */
  begin(trouble) {
    this.question = trouble;
    this.onChange();
    if (!trouble) this.resume();
  }

  resume() {
    if (this.choice.table && this.choice.feed) this.#readHoldings();
  }

  leave() {
    this.onChange = () => {};
    this.#work.abort();
    this.stopRanking();
  }

  cancel() {
    this.#work.abort();
    this.activity = null;
    this.onChange();
  }

  forgetFiles() {
    this.#forgetHoldings();
    Object.assign(this.choice, emptyChoice());
    this.question = null;
    this.cancel();
    this.#page.save();
  }

  /** @param {File[]} files */
  async takeFiles(files) {
    if (!files.length) return;
    const isDone = await this.#attempt("Copying the files…", async (signal) => {
      /** @type {Record<string, Upload>} */
      const byKind = {};
      for (const file of files) {
        const { kinds, ...upload } = await uploaded(file, signal);
        const [kind, ...also] = kinds;
        if (byKind[kind] && !also.length) {
          const both = `${byKind[kind].name} and ${file.name}`;
          throw new Failure(statement(`${both} are two of a kind. Drop in one ${kind} at a time.`));
        }
        for (const each of kinds) byKind[each] ??= upload;
      }
      await this.#take(byKind, signal);
    });
    if (isDone) this.resume();
  }

  openExample() {
    return this.#attempt("Making the example…", async (signal) => {
      await this.#page.open((await call("/page/open/example", {}, signal)).id, signal);
    });
  }

  /** @param {string} routeId */
  openKnown(routeId) {
    return this.#attempt("Opening the route…", (signal) => this.#page.open(routeId, signal));
  }

  /**
   * @param {string} route its name for the server
   * @param {Answers} own answers that hold for this route alone
   */
  openRoute(route, own = {}) {
    if (this.#asksForHours()) return;
    this.stopRanking();
    this.#route = route;
    return this.#attempt("Reading the route's trips and riders…", async (signal) => {
      const files = this.#files();
      const message = { ...files, answers: { ...files.answers, ...own }, ...this.#hours(), route };
      /** @type {Opened} */
      const opened = await call("/page/open/files", message, signal);
      const hasChoices = opened.doubts.some((each) => each.options.length || each.controls.length);
      if (hasChoices) this.doubted = opened;
      else await this.#page.open(opened.id, signal);
    });
  }

  dismiss() {
    this.#route = this.question = this.doubted = null;
    this.onChange();
  }

  /**
   * Reads the files again, and goes on with the route that raised the question.
   * @param {Answers} answers in the place of all earlier ones
   */
  async answer(answers) {
    const route = this.question || this.doubted ? this.#route : null;
    this.choice.answers = answers;
    const isRead = await this.#readHoldings({ mayRank: route === null });
    if (isRead && route !== null) await this.openRoute(route);
  }

  /** @param {Question["options"][number]} option */
  choose({ answers, isForTheRoute }) {
    if (isForTheRoute && this.#route !== null) return this.openRoute(this.#route, answers);
    return this.answer({ ...this.choice.answers, ...answers });
  }

  /** @param {string} date */
  pickDay(date) {
    this.choice.date = date;
    this.#readHoldings();
  }

  /** @param {Hours} hours */
  pickHours(hours) {
    const before = JSON.stringify(this.#rankingMessage());
    this.choice.hours = hours;
    if (this.question === NO_HOURS) this.question = null;
    if (JSON.stringify(this.#rankingMessage()) !== before) {
      this.stopRanking();
      this.ranking = null;
    }
    this.#page.save();
    this.onChange();
  }

  /** Whether the ranking is for the whole day, as it is wherever the table allows. */
  get ranksTheDay() {
    return Boolean(this.holdings?.hours.length) || this.choice.hours?.name === WHOLE_DAY;
  }

  async rank() {
    if (!this.ranksTheDay && this.#asksForHours()) return;
    this.stopRanking();
    const [ranker, message] = [new AbortController(), this.#rankingMessage()];
    this.#ranker = ranker;
    this.onChange();
    try {
      await stream("/page/ranking", message, ranker.signal, (/** @type {Ranking} */ result) => {
        this.ranking = result;
        this.choice.ranking = { key: JSON.stringify(message), result };
        this.#page.save();
        this.onChange();
      });
    } catch (error) {
      this.question = failureOf(error)?.question ?? this.question;
    }
    if (this.#ranker === ranker) this.stopRanking();
  }

  stopRanking() {
    this.#ranker?.abort();
    this.#ranker = null;
    this.onChange();
  }

  /**
   * @param {Record<string, Upload>} byKind
   * @param {AbortSignal} signal
   */
  async #take({ request, table, feed }, signal) {
    if (request) {
      const message = { request, feed: feed ?? this.choice.feed };
      await this.#page.open((await call("/page/open/request", message, signal)).id, signal);
      return;
    }
    const kept = { table: table ?? this.choice.table, feed: feed ?? this.choice.feed };
    const answers = table && table.id !== this.choice.table?.id ? {} : this.choice.answers;
    this.#forgetHoldings();
    Object.assign(this.choice, emptyChoice(), kept, { answers, ranking: this.choice.ranking });
    this.#page.save();
  }

  /** Where they are not known, since a guess would scale every figure. */
  #asksForHours() {
    const { hours } = this.choice;
    if (!hours || hours.name === WHOLE_DAY || (hours.start && hours.end)) return false;
    this.question = NO_HOURS;
    this.onChange();
    return true;
  }

  #forgetHoldings() {
    this.stopRanking();
    this.holdings = this.ranking = this.doubted = this.#route = null;
    this.form = [];
  }

  async #readHoldings({ mayRank = true } = {}) {
    this.stopRanking();
    this.#route = null;
    this.#page.save();
    const isRead = await this.#attempt("Reading the files…", async (signal) => {
      /** @type {Holdings} */
      const holdings = await call("/page/holdings", this.#files(), signal);
      const { choice } = this;
      this.holdings = holdings;
      this.form = holdings.form;
      choice.date = holdings.date;
      choice.hours = hoursAmong(holdings.hours, choice.hours);
      const isKnown = choice.ranking?.key === JSON.stringify(this.#rankingMessage());
      this.ranking = isKnown ? (choice.ranking?.result ?? null) : null;
      this.#page.save();
    });
    if (!isRead && this.question?.form) {
      this.form = this.question.form;
      this.ranking = null;
      if (this.holdings) this.holdings = { ...this.holdings, routes: [], isNetwork: false };
      this.onChange();
    }
    const isNew = isRead && this.holdings?.isNetwork && this.holdings.hours.length && !this.ranking;
    if (mayRank && isNew) this.rank();
    return isRead;
  }

  /**
   * In the place of any other work. Resolves to whether it ended well.
   * @param {string} activity
   * @param {(signal: AbortSignal) => Promise<unknown>} work
   */
  async #attempt(activity, work) {
    this.#work.abort();
    this.#work = new AbortController();
    const { signal } = this.#work;
    this.activity = activity;
    this.question = this.doubted = null;
    this.onChange();
    try {
      await work(signal);
    } catch (error) {
      if (!signal.aborted) this.question = failureOf(error)?.question ?? null;
    }
    if (signal.aborted) return false;
    this.activity = null;
    this.onChange();
    return this.question === null;
  }

  #files() {
    const { table, feed, date } = this.choice;
    const isDaily = this.choice.hours?.name === WHOLE_DAY && this.holdings?.hours.length === 0;
    const answers = { ...this.choice.answers, ...(isDaily && { "daily-counts": "yes" }) };
    return { table, feed, answers, date };
  }

  #hours() {
    const { hours } = this.choice;
    if (!hours || hours.name === WHOLE_DAY) return { window: null, period: null };
    return { window: `${hours.start}-${hours.end}`, period: hours.period };
  }

  #rankingMessage() {
    return { ...this.#files(), window: this.ranksTheDay ? null : this.#hours().window };
  }
}

/**
 * @param {File} file
 * @param {AbortSignal} signal
 * @returns {Promise<Upload & { kinds: [string, ...string[]] }>}
 */
async function uploaded(file, signal) {
  const most = MOST_MEBIBYTES[file.name.toLowerCase().endsWith(".zip") ? "zip" : "other"];
  if (file.size > most * 2 ** 20) {
    throw new Failure(statement(`${file.name} is larger than the limit of ${most} MiB.`));
  }
  try {
    await file.slice(0, 1).arrayBuffer();
  } catch {
    throw new Failure(statement(`${file.name} cannot be read. If it is a folder, zip it first.`));
  }
  return call(`/page/uploads?name=${encodeURIComponent(file.name)}`, file, signal);
}

/**
 * Those that were picked, if they are still to be had; or else a peak.
 * @param {Hours[]} offered
 * @param {Hours | null} picked
 * @returns {Hours}
 */
function hoursAmong(offered, picked) {
  if (picked && [OWN_HOURS, WHOLE_DAY].includes(picked.name)) return picked;
  const same = offered.find((each) => each.name === picked?.name);
  if (same && picked) return picked.isAssumed || !picked.start ? same : picked;
  const peak = offered.find((each) => each.start <= "17:00" && "17:00" < each.end);
  const own = { name: OWN_HOURS, start: "", end: "", period: null, isAssumed: false };
  return peak ?? offered[0] ?? own;
}
