// The selected stop: what the plan does for its riders, and what each change of it would do.

/** @import { PinKind, Place, Side } from "../types.js" */
/** @import { Action } from "./actions.js" */
/** @import { Editor } from "./editor.js" */

import { button, buttonIf, field, html, select, update } from "../dom.js";
import { minutesEach, number, signed } from "../format.js";
import { actionsAt, effectAt } from "./actions.js";
import { diagramMark, lineClass } from "./marks.js";
import { pinOf, SIDES, stopsAt } from "./plan.js";
import { PIN_WORDS } from "./stops.js";

/** @type {[string, string][]} */
const DIRECTIONS = [
  ["both", "Both ways"],
  ["0", "Outbound only"],
  ["1", "Inbound only"],
];

export class StopCard {
  element = html("div", { class: "card-place" });
  #editor;
  #onClose;
  #direction = "both";
  /** @type {Place | null} */
  #shown = null;

  /**
   * @param {Editor} editor
   * @param {() => void} onClose gives the focus to what comes next
   */
  constructor(editor, onClose) {
    this.#editor = editor;
    this.#onClose = onClose;
  }

  draw() {
    const place = this.#editor.selected;
    const isNew = place !== this.#shown;
    if (isNew) this.#direction = "both";
    this.#shown = place;
    update(this.element, place && this.#card(place));
    if (isNew) this.element.querySelector("section")?.focus();
  }

  /** @param {Place} place */
  #card(place) {
    const editor = this.#editor;
    const close = () => {
      editor.select(null);
      this.#onClose();
    };
    const onkeydown = (/** @type {KeyboardEvent} */ event) => {
      if (event.key === "Escape") close();
    };
    const sides = this.#direction === "both" ? SIDES : [/** @type {Side} */ (+this.#direction)];
    const actions = editor.plan ? actionsAt(editor, editor.plan, place, sides) : [];
    return html(
      "section",
      {
        class: "stop-card",
        id: "stop-card",
        tabindex: -1,
        "aria-labelledby": "stop-name",
        onkeydown,
      },
      html("h2", { id: "stop-name" }, place.name),
      html("p", { class: "hint" }, this.#facts(place)),
      html("ul", {}, actions.map(actionView)),
      html("div", { class: "row" }, this.#pinField(place), this.#directionField(place)),
      button("✕", close, { class: "dismiss", "aria-label": "Put the stop's card away" }),
    );
  }

  /** @param {Place} place */
  #facts(place) {
    const [first, second] = stopsAt(place);
    const way = second ? "" : `, ${first?.side ? "inbound" : "outbound"} only`;
    const effect = effectAt(this.#editor.freshAnswer, place);
    const facts = [`${number(place.riders)} on and off${way}.`];
    if (effect !== null) facts.push(`The plan gives them ${minutesEach(effect)} min each.`);
    if (place.otherRoutes.length) facts.push(`Also here: ${place.otherRoutes.join(", ")}.`);
    return facts.join(" ");
  }

  /** @param {Place} place */
  #pinField(place) {
    const editor = this.#editor;
    const pin = (/** @type {string} */ kind) =>
      editor.pin(place, kind ? /** @type {PinKind} */ (kind) : null);
    const chosen = pinOf(editor.step.pins, place) ?? "";
    return field("Pin", select([["", "Not pinned"], ...Object.entries(PIN_WORDS)], chosen, pin));
  }

  /** @param {Place} place */
  #directionField(place) {
    const pick = (/** @type {string} */ direction) => {
      this.#direction = direction;
      this.draw();
    };
    return stopsAt(place).length > 1 && field("Change", select(DIRECTIONS, this.#direction, pick));
  }
}

/**
 * @param {Action} action
 * @param {number} line
 */
function actionView({ call, verb, gain, obstacle, run }, line) {
  const effect = obstacle ?? (gain === null ? "" : `about ${signed(gain)} min in all`);
  return html(
    "li",
    {},
    diagramMark(line, call, lineClass(line)),
    buttonIf(!obstacle, verb, run, { "aria-describedby": `effect-${line}` }),
    html("span", { id: `effect-${line}` }, effect),
  );
}
