// What the map draws over its background, in pixels: today's lines on one side of the street, and
// the plan's on it and on the other side.

/** @import { Place, Plan, Stops } from "../types.js" */
/** @import { Editor } from "./editor.js" */
/** @import { Bend, Point } from "./geometry.js" */
/** @import { Street } from "./street.js" */

import { svg } from "../dom.js";
import { callAt, effectAt } from "./actions.js";
import { beside, distance, pathOf, smoothed } from "./geometry.js";
import { lineClass, pinMark, stopMark } from "./marks.js";
import { pinOf, TODAY } from "./plan.js";

// Pixels.
const LANE = 13;
const TODAY_LANE = 8;
const LETTER = { width: 6.6, height: 15 };
const ZOOM_BUTTONS = { width: 40, height: 115 }; // in the top right corner
const MOST_TODAY_LINES = 3;
const LONGEST_LABEL = 26; // letters
const NOTABLE_LOSS = 0.25; // minutes a rider

export class Layers {
  #editor;
  #street;
  #plan;
  #size;

  /**
   * @param {Editor} editor
   * @param {Street} street
   * @param {{ scale: number, width: number, height: number, toScreen: (point: Point) => Point }} view
   */
  constructor(editor, street, { scale, width, height, toScreen }) {
    this.#editor = editor;
    this.#street = street;
    this.#plan = editor.shownPlan;
    this.#size = { width, height };
    this.points = street.points.map(toScreen);
    this.ways = street.ways.map((way) => way.map(toScreen));
    const reach = Math.max(Math.round((1.5 * LANE) / (street.step * scale)), 1);
    const bends = smoothed(this.#street.ways[0] ?? [], street.step, reach);
    /** @type {Bend[]} */
    this.spine = bends.map((bend) => ({ ...bend, ...toScreen(bend) }));
    const spacing = (street.step * scale * bends.length) / street.points.length;
    // Marks shrink where stops are close together.
    this.radius = Math.min(Math.max(spacing / 3, 2.6), 6);
  }

  all() {
    const today = this.#editor.todayLines.slice(0, MOST_TODAY_LINES);
    const [, ...others] = this.#plan.lines;
    return [
      svg(
        "g",
        { class: "today" },
        today.map((line, n) => this.#lane(line, n, TODAY, -LANE - n * TODAY_LANE, 0.6)),
      ),
      svg("g", { class: "line-0" }, [
        ...this.ways.map((way) => svg("path", { class: "way", d: pathOf(way) })),
      ]),
      svg(
        "g",
        {},
        others.map((line, n) =>
          svg("g", { class: lineClass(n + 1) }, [
            this.#lane(line, n + 1, this.#plan, (n + 1) * LANE, 0.95),
          ]),
        ),
      ),
      svg("g", { class: "line-0" }, this.#stops()),
      svg("g", { class: "labels" }, this.#labels(today.length)),
    ];
  }

  /**
   * The place whose mark on the street or on a line beside it is nearest, if that is near.
   * @param {Point} point
   */
  placeAt(point) {
    const lanes = this.#plan.lines.map((_, number) => number * LANE).slice(1);
    const distances = this.points.map((own, at) =>
      Math.min(...[own, ...lanes.map((o) => this.#onLane(at, o))].map((p) => distance(p, point))),
    );
    const least = Math.min(...distances);
    return least <= LANE ? (this.#editor.route.places[distances.indexOf(least)] ?? null) : null;
  }

  /**
   * @param {Stops} line
   * @param {number} number
   * @param {Plan} plan
   * @param {number} offset
   * @param {number} size of its marks, against the local's
   */
  #lane(line, number, plan, offset, size) {
    const { route } = this.#editor;
    const calls = route.places.map((place) => callAt(route, plan, line, place));
    const along = this.#street.along.filter((_, at) => calls[at] !== "beyond");
    const way = this.spine.slice(along[0], (along.at(-1) ?? -1) + 1);
    const marks = calls.map((call, at) => {
      const mark = call === "closed" ? null : stopMark(number, call, size * this.radius);
      return mark && svg("g", { transform: moved(this.#onLane(at, offset)) }, mark);
    });
    const d = pathOf(way.map((bend) => beside(bend, offset)));
    return svg("g", {}, svg("path", { class: "way", d }), marks);
  }

  #stops() {
    const { route, step, selected, freshAnswer } = this.#editor;
    const busiest = Math.max(...route.places.map(({ riders }) => riders), 1);
    const [local] = this.#plan.lines;
    return route.places.map((place, at) => {
      const call = local ? callAt(route, this.#plan, local, place) : "served";
      const size =
        this.radius * (call === "closed" ? 0.9 : 0.7 + 0.7 * (place.riders / busiest) ** 0.5);
      const loses = call !== "closed" && (effectAt(freshAnswer, place) ?? 0) < -NOTABLE_LOSS;
      return svg(
        "g",
        { class: "stop", transform: moved(this.points[at] ?? { x: 0, y: 0 }) },
        svg("title", {}, place.name),
        place === selected && svg("circle", { class: "selection", r: size + 6 }),
        loses && svg("circle", { class: "loss", r: size + 2.5 }),
        stopMark(0, call, size),
        pinOf(step.pins, place) &&
          svg("g", { class: "pinned", transform: `translate(0 ${-size - 7})` }, pinMark()),
      );
    });
  }

  /**
   * The names of the ends and of the busiest stops, as far as there is room beside the lines.
   * @param {number} todayLines
   */
  #labels(todayLines) {
    const { route, step, selected } = this.#editor;
    const { places } = route;
    const rank = (/** @type {Place} */ place) => {
      if (place === selected) return 3e9;
      if (place === places[0] || place === places.at(-1)) return 2e9;
      return place.riders + (pinOf(step.pins, place) ? 1e9 : 0);
    };
    const offsets = [this.#plan.lines.length * LANE, -LANE - todayLines * TODAY_LANE];
    const lines = this.spine
      .filter((_, at) => at % 3 === 0)
      .flatMap((bend) =>
        [0, ...offsets.map((offset) => offset - Math.sign(offset) * 9)].map((o) => beside(bend, o)),
      );
    const taken = [
      new DOMRect(
        this.#size.width - ZOOM_BUTTONS.width,
        0,
        ZOOM_BUTTONS.width,
        ZOOM_BUTTONS.height,
      ),
    ];
    const order = [...places.entries()].sort(([, one], [, other]) => rank(other) - rank(one));
    return order.map(([at, { name }]) => {
      const text = name.length > LONGEST_LABEL ? `${name.slice(0, LONGEST_LABEL - 1)}…` : name;
      for (const offset of [...offsets, ...offsets.map((each) => each + Math.sign(each) * 16)]) {
        const [from, to] = [this.#onLane(at, 0), this.#onLane(at, offset)];
        const box = boxBeside(from, to, text.length * LETTER.width);
        if (this.#isFree(box, taken, lines)) {
          taken.push(box);
          return svg(
            "g",
            {},
            svg("path", { d: pathOf([this.#onLane(at, Math.sign(offset) * 6), to]) }),
            svg("text", { x: box.x + box.width / 2, y: box.bottom - 4 }, text),
          );
        }
      }
      return null;
    });
  }

  /**
   * @param {DOMRect} box
   * @param {DOMRect[]} taken
   * @param {Point[]} lines
   */
  #isFree(box, taken, lines) {
    const { width, height } = this.#size;
    if (box.left < 2 || box.top < 2 || box.right > width - 2 || box.bottom > height - 2)
      return false;
    const meets = (/** @type {DOMRect} */ other) =>
      box.left < other.right + 12 &&
      other.left < box.right + 12 &&
      box.top < other.bottom + 6 &&
      other.top < box.bottom + 6;
    const holds = (/** @type {Point} */ { x, y }) =>
      box.left - 2 < x && x < box.right + 2 && box.top - 2 < y && y < box.bottom + 2;
    return !taken.some(meets) && !lines.some(holds);
  }

  /**
   * @param {number} place its number
   * @param {number} offset
   */
  #onLane(place, offset) {
    const bend = this.spine[this.#street.along[place] ?? 0];
    return bend ? beside(bend, offset) : { x: 0, y: 0 };
  }
}

/**
 * A label's, at the end of its leader and away from the street.
 * @param {Point} from
 * @param {Point} to
 * @param {number} width
 */
function boxBeside(from, to, width) {
  const length = distance(from, to) || 1;
  const [across, down] = [(to.x - from.x) / length, (to.y - from.y) / length];
  const clamped = (/** @type {number} */ value) => Math.min(Math.max(value, -1), 1);
  const x = to.x + (clamped(6 * across) - 1) * (width / 2);
  const y = to.y + (clamped(2 * down) - 1) * (LETTER.height / 2);
  return new DOMRect(x, y, width, LETTER.height);
}

/** @param {Point} point */
function moved({ x, y }) {
  return `translate(${x.toFixed(1)} ${y.toFixed(1)})`;
}
