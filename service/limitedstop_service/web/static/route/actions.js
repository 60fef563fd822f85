// What a line does at a stop, and what a click there would change.

/** @import { Answer, Place, Plan, RouteView, Side, Stops } from "../types.js" */
/** @import { Editor } from "./editor.js" */

import * as plans from "./plan.js";

/** @typedef {"served" | "outbound" | "inbound" | "skipped" | "closed" | "beyond"} Call */

/**
 * @typedef {object} Action
 * @property {Call} call what the line does there now
 * @property {string} verb such as "Skip on 38L"
 * @property {number | null} gain the formula's estimate, in minutes of all riders
 * @property {string | null} obstacle why it cannot be done
 * @property {() => void} run
 */

export const CALL_WORDS = {
  served: "stops here",
  outbound: "stops here outbound only",
  inbound: "stops here inbound only",
  skipped: "does not stop here",
  closed: "has no stop here: it is closed",
  beyond: "does not come here",
};

/**
 * @param {RouteView} route
 * @param {Plan} plan for its closed stops
 * @param {Stops} line
 * @param {Place} place
 * @returns {Call}
 */
export function callAt(route, plan, line, place) {
  const stops = plans.stopsAt(place);
  const [served, ...more] = stops.filter((s) => plans.serves(line, s) && !plans.isClosed(plan, s));
  if (served && more.length + 1 === stops.length) return "served";
  if (served) return served.side ? "inbound" : "outbound";
  if (stops.every((stop) => plans.whereOn(route, line, stop) === "beyond")) return "beyond";
  return stops.every((stop) => plans.isClosed(plan, stop)) ? "closed" : "skipped";
}

/**
 * One for each line. The local's closes or opens the stop, and another's serves or skips it.
 * @param {Editor} editor
 * @param {Plan} plan
 * @param {Place} place
 * @param {Side[]} sides
 * @returns {Action[]}
 */
export function actionsAt(editor, plan, place, sides = plans.SIDES) {
  const stops = plans.stopsAt(place, sides);
  const isWhole = stops.length === plans.stopsAt(place).length;
  const where = isWhole ? place.name : `${place.name} ${sides[0] ? "inbound" : "outbound"}`;
  return plan.lines.map((line, number) => {
    const { verb, obstacle, edited } = number
      ? serving(editor, plan, number, place, stops)
      : closing(editor, plan, place, stops);
    return {
      call: callAt(editor.route, plan, line, place),
      verb,
      obstacle,
      gain: isWhole ? estimate(editor.freshAnswer, number ? line.id : "", place) : null,
      run: () => editor.edit(edited(), `${verb}: ${where}`),
    };
  });
}

/**
 * @param {Editor} editor
 * @param {Plan} plan
 * @param {Place} place
 * @param {plans.Stop[]} stops
 */
function closing({ route, step }, plan, place, stops) {
  const closes = !stops.every((stop) => plans.isClosed(plan, stop));
  const pin = plans.pinOf(step.pins, place);
  let obstacle = closes ? plans.reasonNotToClose(route, plan, place, stops) : null;
  if (closes && (pin === "served" || pin === "open")) obstacle ??= "It is pinned.";
  return {
    verb: closes ? "Close" : "Reopen",
    obstacle,
    edited: () => plans.withClosed(route, plan, stops, closes),
  };
}

/**
 * @param {Editor} editor
 * @param {Plan} plan
 * @param {number} number
 * @param {Place} place
 * @param {plans.Stop[]} stops
 */
function serving({ route, step }, plan, number, place, stops) {
  const line = /** @type {Stops} */ (plan.lines[number]);
  const free = stops.filter((stop) => plans.whereOn(route, line, stop) === "between");
  const isServed = (free.length ? free : stops).every((stop) => plans.serves(line, stop));
  let obstacle = null;
  if (!free.length) obstacle = isServed ? "The line ends here." : "The line does not come here.";
  else if (free.every((stop) => plans.isClosed(plan, stop))) obstacle = "The stop is closed.";
  else if (plans.pinOf(step.pins, place) === (isServed ? "served" : "skipped")) {
    obstacle = "It is pinned.";
  }
  return {
    verb: `${isServed ? "Skip" : "Serve"} on ${line.id}`,
    obstacle,
    edited: () => plans.withServed(route, plan, number, free, !isServed),
  };
}

/**
 * @param {Answer | null} answer
 * @param {string} line empty for closing
 * @param {Place} place
 */
function estimate(answer, line, place) {
  const isHere = (/** @type {(string | null)[]} */ ids) =>
    ids.some((id, side) => id !== null && id === place.ids[side]);
  return answer?.stopChanges.find((each) => each.line === line && isHere(each.ids))?.gain ?? null;
}

/**
 * What the plan does for each rider who boards or alights there; null if that is not known.
 * @param {Answer | null} answer
 * @param {Place} place
 */
export function effectAt(answer, place) {
  const own = answer?.stopEffects.filter(({ side, id }) => place.ids[side] === id) ?? [];
  const riders = own.reduce((sum, each) => sum + each.riders, 0);
  return riders ? own.reduce((sum, each) => sum + each.riders * each.gain, 0) / riders : null;
}
