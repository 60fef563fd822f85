// The stops beside the map: their riders, today's lines, and the plan's, which a click changes.

/** @import { Place, Plan, Stops } from "../types.js" */
/** @import { Action } from "./actions.js" */
/** @import { Editor } from "./editor.js" */

import { html, svg, update } from "../dom.js";
import { beforeInWords, brief, number } from "../format.js";
import { actionsAt, CALL_WORDS, callAt } from "./actions.js";
import { diagramMark, lineClass, pinMark } from "./marks.js";
import { pinOf, TODAY } from "./plan.js";

const MOST_TODAY_LINES = 4;
const PAGE = 10; // rows
export const PIN_WORDS = {
  served: "Every line stops here",
  open: "It stays open",
  skipped: "Only the local stops here",
};

/** One stop of the tab key, within which the arrow keys move. */
export class StopList {
  element = html("section", { class: "stops", "aria-label": "Stops" });
  #editor;
  #cursor = { row: 0, column: 0 };
  /** @type {Place | null} */
  #shown = null;

  /** @param {Editor} editor */
  constructor(editor) {
    this.#editor = editor;
  }

  draw() {
    const { route, answer, selected } = this.#editor;
    const plan = this.#editor.shownPlan;
    const today = this.#editor.todayLines.slice(0, MOST_TODAY_LINES);
    const busiest = Math.max(...route.places.map((place) => place.riders), 1);
    this.#cursor.column = Math.min(this.#cursor.column, plan.lines.length + 1);
    const rows = route.places.map((place, row) => this.#row(place, row, plan, today, busiest));
    const onkeydown = (/** @type {KeyboardEvent} */ event) => this.#move(event);
    update(
      this.element,
      html(
        "table",
        { onkeydown, "aria-describedby": "stops-help" },
        header(plan, today, beforeInWords(answer)),
        html("tbody", {}, rows),
      ),
      html(
        "p",
        { class: "hint", id: "stops-help" },
        "Click a mark to close a stop (first line), or to serve or skip it (others). " +
          "Its number is about what riders would gain by that, in minutes.",
      ),
    );
    if (selected && selected !== this.#shown) {
      this.element.querySelector(".selected")?.scrollIntoView({ block: "nearest" });
    }
    this.#shown = selected;
  }

  focus() {
    this.#button(this.#cursor)?.focus();
  }

  /**
   * @param {Place} place
   * @param {number} row
   * @param {Plan} plan
   * @param {Stops[]} today
   * @param {number} busiest
   */
  #row(place, row, plan, today, busiest) {
    const editor = this.#editor;
    const name = html(
      "button",
      { ...this.#cell(row, 0), title: place.name, onclick: () => editor.select(place) },
      place.name,
    );
    const bar = svg(
      "svg",
      { class: "bar", width: 40, height: 3, "aria-hidden": "true" },
      svg("rect", { width: (40 * place.riders) / busiest, height: 3 }),
    );
    const todays = today.map((line, own) => {
      const call = callAt(editor.route, TODAY, line, place);
      const label = `${line.id} ${CALL_WORDS[call]}`;
      return html("span", { role: "img", "aria-label": label, title: label }, [
        diagramMark(own, call, "today"),
      ]);
    });
    return html(
      "tr",
      { class: place === editor.selected ? "selected" : null },
      html("th", { scope: "row" }, name),
      html("td", { class: "riders" }, number(place.riders), bar),
      html("td", { class: "before" }, todays),
      actionsAt(editor, plan, place).map((action, line) =>
        html("td", { class: "after" }, this.#toggle(place, plan, action, row, line)),
      ),
      html("td", {}, this.#pin(place, this.#cell(row, plan.lines.length + 1))),
    );
  }

  /**
   * @param {Place} place
   * @param {Plan} plan
   * @param {Action} action
   * @param {number} row
   * @param {number} line
   */
  #toggle(place, plan, { call, verb, gain, obstacle, run }, row, line) {
    const editor = this.#editor;
    const estimate = gain === null || obstacle ? "" : brief(gain);
    const state = `${plan.lines[line]?.id} ${CALL_WORDS[call]}`;
    const effect = obstacle ?? (estimate && `About ${estimate} minutes for all riders.`);
    const onclick = () => {
      if (obstacle) editor.tell(`${place.name}: ${obstacle}`);
      else if (editor.plan) run();
    };
    return html(
      "button",
      {
        ...this.#cell(row, line + 1),
        class: `toggle ${gain !== null && gain >= 0.5 ? "gaining" : ""}`,
        "aria-label": `${verb}: ${place.name}. Now ${state}. ${effect}`,
        "aria-disabled": obstacle ? "true" : null,
        title: obstacle ?? `${verb}. ${effect}`,
        onclick,
      },
      diagramMark(line, call, lineClass(line)),
      html("span", {}, estimate),
    );
  }

  /**
   * @param {Place} place
   * @param {import("../dom.js").Attributes} cell
   */
  #pin(place, cell) {
    const editor = this.#editor;
    const kind = pinOf(editor.step.pins, place);
    return html(
      "button",
      {
        ...cell,
        class: "pin-button",
        "aria-pressed": String(kind !== null),
        "aria-label": `Pin ${place.name}`,
        title: kind ? `Pinned: ${PIN_WORDS[kind].toLowerCase()}` : "Pin: every line must stop here",
        onclick: () => editor.pin(place, kind ? null : "served"),
      },
      svg(
        "svg",
        { viewBox: "-9 -9 18 18", width: 18, height: 18, "aria-hidden": "true" },
        pinMark(),
      ),
    );
  }

  /**
   * @param {number} row
   * @param {number} column
   */
  #cell(row, column) {
    const isCursor = row === this.#cursor.row && column === this.#cursor.column;
    const onfocus = () => {
      this.#button(this.#cursor)?.setAttribute("tabindex", "-1");
      this.#cursor = { row, column };
      this.#button(this.#cursor)?.setAttribute("tabindex", "0");
    };
    return { type: "button", tabindex: isCursor ? 0 : -1, onfocus };
  }

  /** @param {KeyboardEvent} event */
  #move(event) {
    const last = this.#editor.route.places.length - 1;
    /** @type {Record<string, [number, number]>} */
    const moves = {
      ArrowUp: [-1, 0],
      ArrowDown: [1, 0],
      ArrowLeft: [0, -1],
      ArrowRight: [0, 1],
      PageUp: [-PAGE, 0],
      PageDown: [PAGE, 0],
      Home: [-last, 0],
      End: [last, 0],
    };
    const move = moves[event.key];
    if (!move || event.altKey) return;
    event.preventDefault();
    const row = Math.min(Math.max(this.#cursor.row + move[0], 0), last);
    this.#button({ row, column: this.#cursor.column + move[1] })?.focus();
  }

  /** @param {{ row: number, column: number }} cell */
  #button({ row, column }) {
    return this.element.querySelectorAll("tbody tr")[row]?.querySelectorAll("button")[column];
  }
}

/**
 * @param {Plan} plan
 * @param {Stops[]} today
 * @param {string} before the name of what the plan is held against
 */
function header(plan, today, before) {
  const lines = plan.lines.map((line, own) =>
    html("th", { scope: "col", class: "after", title: line.id }, [
      html("small", {}, own ? "" : "Plan"),
      html("span", { class: `badge ${lineClass(own)}` }, line.id),
    ]),
  );
  const names = today.map((line) => line.id).join(", ");
  return html(
    "thead",
    {},
    html(
      "tr",
      {},
      html("th", { scope: "col" }, "Stop"),
      html("th", { scope: "col", class: "riders", title: "On and off" }, "Riders"),
      html("th", { scope: "col", class: "before", title: names }, before),
      lines,
      html("th", { scope: "col" }, "Pin"),
    ),
  );
}
