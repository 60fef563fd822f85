// A planner's work on one route: its steps, and the figures of the one that is shown.

/** @import { Answer, Asked, FiguresEvent, KeptPlan, PinKind, Place, Plan, RouteView, Setting, SettingValue, Side, Step, Work } from "../types.js" */

import { savedWork, saveWork, watchWork } from "../saved.js";
import { failureOf, stream } from "../server.js";
import * as plans from "./plan.js";

const MOST_STEPS = 100;
const GAINED_MORE =
  "The plan before it gained more. The search keeps to your pins and its rules, and can miss " +
  "a better plan. Undo brings that one back.";

export class Editor {
  /** @type {Answer | null} the latest, which may be of an earlier step */
  answer = null;
  /** @type {string | null} why the step has no figures */
  failure = null;
  /** @type {string | null} what became of the last search, or why a click did nothing */
  notice = null;
  /** @type {{ shareDone: number, control: AbortController } | null} */
  search = null;
  /** @type {Place | null} */
  selected = null;
  onChange = () => {};
  #isFresh = false;
  #figuring = new AbortController();
  #open = new AbortController();

  /**
   * @param {string} routeId
   * @param {RouteView} route
   */
  constructor(routeId, route) {
    this.routeId = routeId;
    this.route = route;
    /** @type {Work} */
    this.work = savedWork(routeId) ?? firstWork(route);
  }

  get step() {
    return /** @type {Step} */ (this.work.steps[this.work.at]);
  }

  /** The answer, if it is this step's. */
  get freshAnswer() {
    return this.#isFresh ? this.answer : null;
  }

  /** An earlier step's answer stays until this one's comes, unless that has failed. */
  get shownAnswer() {
    return this.failure ? this.freshAnswer : this.answer;
  }

  /** An earlier step's lines stay until this one's are known. */
  get shownPlan() {
    return this.plan ?? this.answer?.plan ?? plans.TODAY;
  }

  /** The lines that an edit starts from. */
  get plan() {
    const { plan, found } = this.step;
    const [first] = plan?.lines ?? [];
    const isLocal = (/** @type {Side} */ side) =>
      first && plans.stopsOf(first, side).length === this.route.stops[side].length;
    return plans.SIDES.every(isLocal) ? plan : (found?.plan ?? null);
  }

  /** With those that no plan changes. */
  get todayLines() {
    return [...(this.answer?.linesBefore ?? []), ...this.route.fixedLines];
  }

  /** What the server makes this step's request of. */
  get asked() {
    return askedBy(this.step);
  }

  /** The buses that a plan may share out. */
  get fleet() {
    const setting = this.route.settings.find(({ name }) => name === "buses");
    return Number(setting ? this.valueOf(setting) : this.plan && plans.busesOf(this.plan));
  }

  /** @param {Setting} setting */
  valueOf(setting) {
    const { settings } = this.step;
    return setting.name in settings ? (settings[setting.name] ?? null) : setting.value;
  }

  begin() {
    watchWork(this.routeId, this.#open.signal, (work) => this.#adopt(work));
    this.#save();
    this.resume();
  }

  /** Also after a failure. */
  resume() {
    this.notice = null;
    this.#show();
    if (this.work.awaitsSearch) this.findBest();
  }

  leave() {
    this.onChange = () => {};
    this.#open.abort();
    this.#figuring.abort();
    this.search?.control.abort();
  }

  /** @param {Place | null} place */
  select(place) {
    this.selected = place;
    this.onChange();
  }

  /** @param {string | null} notice */
  tell(notice) {
    this.notice = notice;
    this.onChange();
  }

  /**
   * @param {Plan} plan
   * @param {string} label
   */
  edit(plan, label) {
    this.goTo({ label, settings: this.step.settings, pins: this.step.pins, plan });
  }

  /**
   * The plan follows the pin, so that its cost shows at once. Today's service stays as it is.
   * @param {Place} place
   * @param {PinKind | null} kind
   */
  pin(place, kind) {
    const { step, plan } = this;
    const pins = plans.withPin(step.pins, place, kind);
    const label = `${kind ? "Pin" : "Unpin"} ${place.name}`;
    const kept = kind && plan && plans.keepingPin(this.route, plan, place, kind);
    if (kept && !isToday(step) && JSON.stringify(kept) !== JSON.stringify(plan)) {
      this.goTo({ label, settings: step.settings, pins, plan: kept });
    } else {
      this.goTo({ ...step, label, pins });
    }
  }

  /**
   * An assumption is tried on the plan that is shown, and a rule waits for the next search.
   * @param {Setting} setting
   * @param {SettingValue} value
   */
  change(setting, value) {
    const { step } = this;
    const settings = { ...step.settings, [setting.name]: value };
    const label = `Change "${setting.label}"`;
    if (setting.isRule) {
      this.goTo({ ...step, label, settings });
      return;
    }
    let plan = isToday(step) ? null : this.plan;
    if (plan && setting.name === "buses" && Number(value) >= 1) {
      plan = plans.onFleet(plan, Number(value));
    }
    this.goTo({ label, settings, pins: step.pins, plan: plan ?? plans.TODAY });
  }

  /** @param {Step} step the next, in the place of any that were undone */
  goTo(step) {
    const { work } = this;
    work.steps = [...work.steps.slice(0, work.at + 1), { ...step }].slice(-MOST_STEPS);
    this.#moveTo(work.steps.length - 1);
  }

  /** @param {1 | -1} way */
  travel(way) {
    if (this.work.steps[this.work.at + way]) this.#moveTo(this.work.at + way);
  }

  /** @param {KeptPlan[]} kept */
  keep(kept) {
    this.work.kept = kept;
    this.#saveChange();
    this.onChange();
  }

  /** Its answer becomes the next step. Until then, the present one stays. */
  async findBest() {
    const before = this.step;
    const asked = { settings: this.#settingsOfASearch(), pins: before.pins, plan: null };
    let highestGain = 0;
    this.search?.control.abort();
    const search = { shareDone: 0, control: new AbortController() };
    this.search = search;
    this.tell(null);
    try {
      await this.#ask(
        { ...asked, isRetry: true },
        search.control.signal,
        ({ shareDone, answer }) => {
          search.shareDone = shareDone ?? 1;
          highestGain = answer?.gain?.high ?? 0;
          this.onChange();
        },
      );
      this.search = null;
      this.goTo({ ...asked, label: "Find the best plan", search: asked });
      if ((before.found?.finalGain ?? 0) > Math.max(highestGain, 0)) this.tell(GAINED_MORE);
    } catch (error) {
      const failure = failureOf(error);
      if (!failure) return;
      this.search = null;
      if (!failure.isStopped) this.#endWaiting();
      this.tell(`The search found no plan. ${failure.message}`);
    }
  }

  cancelSearch() {
    this.search?.control.abort();
    this.search = null;
    this.#endWaiting();
    this.tell("The search was cancelled, and the plan is as it was.");
  }

  /** A planner who has closed stops expects a search to weigh that, unless they have said not to. */
  #settingsOfASearch() {
    const { settings } = this.step;
    const closed = this.plan && [...this.plan.closedOutboundStops, ...this.plan.closedInboundStops];
    const isOff = this.route.settings.some(({ name, value }) => name === "mayClose" && !value);
    return closed?.length && isOff ? { mayClose: true, ...settings } : settings;
  }

  /** @param {number} at */
  #moveTo(at) {
    this.notice = this.search ? "The search was cancelled, since you changed something." : null;
    this.search?.control.abort();
    this.search = null;
    this.work.at = at;
    this.#endWaiting();
    this.#show();
  }

  #endWaiting() {
    this.work.awaitsSearch = false;
    this.#saveChange();
  }

  #saveChange() {
    this.work.revision = crypto.randomUUID();
    saveWork(this.routeId, this.work);
  }

  /** What answers have added, unless another tab has changed the work meanwhile. */
  #save() {
    const { revision } = savedWork(this.routeId) ?? this.work;
    if (revision === this.work.revision) saveWork(this.routeId, this.work);
  }

  /** @param {Work} work of another tab, so that neither writes over the other's */
  #adopt(work) {
    if (work.revision === this.work.revision) return;
    this.search?.control.abort();
    this.search = null;
    this.work = work;
    this.#show();
  }

  /** The work for any earlier step is cancelled, so that its answer can never be shown as this one's. */
  async #show() {
    const { step } = this;
    this.#figuring.abort();
    this.#figuring = new AbortController();
    this.#isFresh = false;
    this.failure = null;
    const figures = this.#ask(askedBy(step), this.#figuring.signal, ({ answer }) => {
      if (!answer) return;
      const finalGain = answer.isFinal ? (answer.gain?.minutes ?? 0) : null;
      step.found = { plan: answer.plan, isChange: answer.isChange, finalGain };
      this.answer = answer;
      this.#isFresh = true;
      this.onChange();
      if (answer.isFinal) this.#save();
    });
    this.onChange();
    try {
      await figures;
    } catch (error) {
      const failure = failureOf(error);
      if (!failure) return;
      this.failure = failure.message;
      this.onChange();
    }
  }

  /**
   * @param {Asked & { isRetry?: boolean }} asked
   * @param {AbortSignal} signal
   * @param {(event: FiguresEvent) => void} handOver
   */
  #ask(asked, signal, handOver) {
    return stream(`/page/routes/${this.routeId}/figures`, asked, signal, handOver);
  }
}

/**
 * @param {Step} step
 * @returns {Asked}
 */
function askedBy({ search, settings, pins, plan }) {
  return search ?? { settings, pins, plan };
}

/** @param {Step} step */
export function isToday(step) {
  return step.plan ? step.plan.lines.length === 0 : step.found?.isChange === false;
}

/**
 * @param {RouteView} route
 * @returns {Work}
 */
function firstWork({ title, facts, step }) {
  const steps = [{ ...step, label: "Today's service", plan: plans.TODAY }];
  if (step.plan?.lines.length) steps.push({ ...step, label: "The saved plan", plan: step.plan });
  const awaitsSearch = step.plan === null;
  return { title, facts, steps, at: steps.length - 1, kept: [], awaitsSearch, revision: "" };
}
