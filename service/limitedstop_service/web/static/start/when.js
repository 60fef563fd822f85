// The day and the hours to plan.

/** @import { Holdings, Hours } from "../types.js" */
/** @import { Start } from "./start.js" */

import { field, html, select, withValue } from "../dom.js";
import { OWN_HOURS, WHOLE_DAY } from "./start.js";

/**
 * @param {Start} start
 * @param {Holdings} holdings
 */
export function whenView(start, holdings) {
  const date = start.choice.date ?? holdings.date;
  /** @type {[string, string][]} */
  const days = holdings.days.map((day) => [day.date, day.label]);
  if (!days.some(([own]) => own === date)) days.push([date, "Another day"]);
  const pickDay = (/** @type {string} */ day) => day >= "1970" && start.pickDay(day);
  return html(
    "section",
    { class: "card", "aria-labelledby": "when", "data-key": "when" },
    html("h2", { id: "when" }, "Day and hours"),
    field("Service", select(days, date, pickDay)),
    field("Date", html("input", { type: "date", value: date, onchange: withValue(pickDay) })),
    start.choice.hours && hoursView(start, holdings.hours, start.choice.hours),
  );
}

/**
 * @param {Start} start
 * @param {Hours[]} offered
 * @param {Hours} picked
 */
function hoursView(start, offered, picked) {
  const others = { start: picked.start, end: picked.end, period: null, isAssumed: false };
  const hasPeriods = offered.some((each) => each.period !== null);
  const all = [...offered, { ...others, name: WHOLE_DAY }];
  if (!hasPeriods) all.push({ ...others, name: OWN_HOURS });
  /** @type {[string, string][]} */
  const choices = all.map((each) => [each.name, nameOf(each, offered.length > 0)]);
  const pick = (/** @type {string} */ name) =>
    start.pickHours(all.find((each) => each.name === name) ?? picked);
  return html(
    "div",
    {},
    field("Hours", select(choices, picked.name, pick)),
    picked.name !== WHOLE_DAY && [
      field("From", timeInput(start, picked, "start")),
      field("Until", timeInput(start, picked, "end")),
    ],
    html("p", { class: "hint" }, hintOn(picked, offered.length > 0)),
  );
}

/**
 * Text, since the hours of a service day may pass 24.
 * @param {Start} start
 * @param {Hours} picked
 * @param {"start" | "end"} edge
 */
function timeInput(start, picked, edge) {
  const onchange = withValue((time) =>
    start.pickHours({ ...picked, [edge]: time.trim(), isAssumed: false }),
  );
  return html("input", { value: picked[edge], placeholder: "hh:mm", onchange });
}

/**
 * @param {Hours} hours
 * @param {boolean} tellsTheTime whether the table says when its riders come
 */
function nameOf(hours, tellsTheTime) {
  if (hours.name === WHOLE_DAY) return "The whole day";
  if (hours.name === OWN_HOURS) return tellsTheTime ? "Other hours" : "Some hours";
  return hours.name;
}

/**
 * @param {Hours} picked
 * @param {boolean} tellsTheTime
 */
function hintOn(picked, tellsTheTime) {
  if (!tellsTheTime) return "The table has no times. Say which hours its counts cover.";
  if (picked.name === WHOLE_DAY) {
    return "A whole day gets blocks from the first trip to the last. An edit takes some seconds.";
  }
  if (!picked.start) return "The table does not say which hours this period covers. Give them.";
  return picked.isAssumed ? "These hours are assumed from the period's name. Check them." : "";
}

/** @param {Hours | null} hours */
export function hoursInWords(hours) {
  if (!hours || hours.name === WHOLE_DAY) return "the whole day";
  if (!hours.start || !hours.end) return "the hours that you give";
  const times = `${hours.start} to ${hours.end}`;
  return hours.period ? `${hours.period}, ${times}` : times;
}
