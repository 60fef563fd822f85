// The plan's lines: their buses, their ends, and whether there is one more or less.

/** @import { Plan, PlanLine } from "../types.js" */
/** @import { Editor } from "./editor.js" */

import { button, buttonIf, checkbox, field, html, select } from "../dom.js";
import { beforeInWords, counted, headway } from "../format.js";
import { isToday } from "./editor.js";
import { lineClass } from "./marks.js";
import * as plans from "./plan.js";

/** @param {Editor} editor */
export function linesView(editor) {
  const { route, step } = editor;
  const plan = withTheBusesThatRun(editor);
  if (!plan) return null;
  const added = plans.withNewLimited(route, plan, step.pins);
  const takeTurns = (/** @type {boolean} */ takesTurns) =>
    editor.edit(
      { ...plan, takesTurns, turnsBothWays: takesTurns },
      takesTurns ? "The lines take turns" : "Each line keeps its buses",
    );
  return html(
    "section",
    { "aria-labelledby": "lines", "data-key": "lines" },
    html("h3", { id: "lines", tabindex: -1 }, "Lines"),
    html(
      "ul",
      { class: "lines" },
      plan.lines.map((line, n) => lineView(editor, plan, line, n)),
    ),
    html("ul", { class: "lines" }, [
      ...route.fixedLines.map(({ id, trips }) =>
        todayLineView(id, `${counted(trips, "trip")} stay as they are`),
      ),
      ...endedLines(editor, plan).map(({ id, buses }) =>
        todayLineView(id, `no longer runs; it had ${counted(buses, "bus", "buses")}`),
      ),
    ]),
    html(
      "div",
      { class: "row" },
      buttonIf(added !== null, "Add a limited", () => added && editor.edit(added, "Add a limited")),
      !route.isDay && plan.lines.length > 1 && checkbox("Take turns", plan.takesTurns, takeTurns),
    ),
    html("p", { class: "hint" }, hintOn(editor)),
  );
}

/**
 * @param {string} id
 * @param {string} remark
 */
function todayLineView(id, remark) {
  const hint = html("span", { class: "hint" }, ` ${remark}`);
  return html("li", {}, html("b", { class: "badge today" }, id), hint);
}

/**
 * @param {Editor} editor
 * @param {Plan} plan
 */
function endedLines({ answer }, plan) {
  const before = answer?.isChange ? answer.linesBefore : [];
  return before.filter(({ id }) => !plan.lines.some((line) => line.id === id));
}

/**
 * Lines that take turns get their buses from the service.
 * @param {Editor} editor
 */
function withTheBusesThatRun({ plan, freshAnswer }) {
  return plan?.takesTurns && freshAnswer ? freshAnswer.plan : plan;
}

/** @param {Editor} editor */
function hintOn({ route, step }) {
  if (route.isDay) return "Over a whole day, the service chooses each line's hours and buses.";
  return isToday(step) ? "An edit also gives these lines a new, regular timetable." : "";
}

/**
 * @param {Editor} editor
 * @param {Plan} plan
 * @param {PlanLine} line
 * @param {number} number
 */
function lineView(editor, plan, line, number) {
  const { answer, route } = editor;
  const running = answer?.lines.find(({ id }) => id === line.id);
  const old = answer?.linesBefore.find(({ id }) => id === line.id);
  const before = answer?.isChange || old?.buses !== line.buses ? old : null;
  const isIdle = route.isDay && editor.freshAnswer !== null && !running;
  const open = plans.SIDES.map(
    (side) => plans.stopsOf(line, side).filter((id) => !plans.isClosed(plan, { side, id })).length,
  );
  const when = beforeInWords(answer).toLowerCase();
  const facts = [
    isIdle && "⚠ It does not run: no part of the day can spare buses for it",
    running && headway(running.headway),
    `${open[0]} and ${open[1]} stops`,
    before && `${when}: ${counted(before.buses, "bus", "buses")}, ${headway(before.headway)}`,
  ];
  const remove = () => {
    document.getElementById("lines")?.focus();
    editor.edit(plans.withoutLine(plan, number), `Remove ${line.id}`);
  };
  return html(
    "li",
    {},
    html(
      "div",
      { class: "row" },
      html("b", { class: `badge ${lineClass(number)}` }, line.id),
      !route.isDay && busesView(editor, plan, line, number),
      number > 0 && button("Remove", remove, { class: "small", "aria-label": `Remove ${line.id}` }),
    ),
    html("p", { class: "hint" }, facts.filter(Boolean).join(" · ")),
    number > 0 && route.turns.length > 2 && turnsView(editor, plan, line, number),
  );
}

/**
 * @param {Editor} editor
 * @param {Plan} plan
 * @param {PlanLine} line
 * @param {number} number
 */
function busesView(editor, plan, line, number) {
  const stepper = (/** @type {1 | -1} */ change) => {
    const moved = plans.withBusMoved(plan, number, change, editor.fleet);
    const label = `One bus ${change > 0 ? "more" : "less"} for ${line.id}`;
    const move = () => moved && editor.edit(moved, label);
    return buttonIf(moved !== null, change > 0 ? "+" : "−", move, { "aria-label": label });
  };
  const buses = html("span", {}, counted(line.buses, "bus", "buses"));
  return html("div", { class: "stepper" }, stepper(-1), buses, stepper(1));
}

/**
 * @param {Editor} editor
 * @param {Plan} plan
 * @param {PlanLine} line
 * @param {number} number
 */
function turnsView(editor, plan, line, number) {
  const { route } = editor;
  const [first, last] = plans.turnsOf(route, line);
  /** @type {[string, string][]} */
  const choices = route.turns.map(([id], turn) => [
    String(turn),
    route.places.find(({ ids }) => ids[0] === id)?.name ?? id,
  ]);
  const turn = (/** @type {[number, number]} */ turns) =>
    editor.edit(plans.withTurns(route, plan, number, turns), `Change the ends of ${line.id}`);
  return html(
    "div",
    { class: "row ends" },
    field(
      "From",
      select(choices.slice(0, last), String(first), (own) => turn([+own, last])),
    ),
    field(
      "To",
      select(choices.slice(first + 1), String(last), (own) => turn([first, +own])),
    ),
  );
}
