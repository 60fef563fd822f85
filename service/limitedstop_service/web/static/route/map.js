// The map: what part of it is seen, and how that moves. It needs no tiles.

/** @import { Position } from "../types.js" */
/** @import { Editor } from "./editor.js" */
/** @import { Point } from "./geometry.js" */

import { button, html, svg, update } from "../dom.js";
import { beforeInWords } from "../format.js";
import { distance, pathOf } from "./geometry.js";
import { Layers } from "./map_layers.js";
import { lineClass, pinMark, stopMark } from "./marks.js";
import { Street } from "./street.js";

// Pixels.
const MARGIN = 48;
const KEY_STEP = 60;
const SHORTEST_DRAG = 4;
const ZOOM_STEP = 1.5;
const ZOOMS = { least: 0.25, most: 60 };

export class RouteMap {
  #editor;
  #street;
  #background = svg("g", { class: "background" });
  #foreground = svg("g");
  #scaleBar = svg("g", { class: "scale" });
  #canvas = svg("svg", { role: "img", tabindex: 0, id: "map" }, [
    this.#background,
    this.#foreground,
    this.#scaleBar,
  ]);
  #legend = html("ul", { class: "legend", "aria-label": "Legend" });
  #zoom = 1;
  /** @type {Point} metres from the middle of the route */
  #shift = { x: 0, y: 0 };
  /** @type {Layers | null} */
  #layers = null;
  #isDue = false;

  /** @param {Editor} editor */
  constructor(editor) {
    this.#editor = editor;
    this.#street = new Street(editor.route);
    const label = "Map of the route. The list of stops has the same facts. Arrow keys move it.";
    this.#canvas.setAttribute("aria-label", label);
    const zoom = html(
      "div",
      { class: "zoom" },
      button("+", () => this.#zoomBy(ZOOM_STEP), { "aria-label": "Zoom in" }),
      button("−", () => this.#zoomBy(1 / ZOOM_STEP), { "aria-label": "Zoom out" }),
      button("All", () => this.#showAll(), { title: "Show the whole route" }),
    );
    this.element = html("div", { class: "map" }, this.#canvas, zoom, this.#legend);
    new ResizeObserver(() => this.draw()).observe(this.#canvas);
    this.#listen();
  }

  /** @param {Position[][]} ways of the network's routes */
  showOtherRoutes(ways) {
    if (this.#street.isSchematic) return;
    const paths = ways.map((way) => svg("path", { d: pathOf(way.map(this.#street.project)) }));
    this.#background.replaceChildren(...paths);
    this.draw();
  }

  /** Before the next frame, and once however often it is asked for. */
  draw() {
    if (this.#isDue) return;
    this.#isDue = true;
    requestAnimationFrame(() => {
      this.#isDue = false;
      this.#drawNow();
    });
  }

  #drawNow() {
    const view = this.#view();
    const origin = view.toScreen({ x: 0, y: 0 });
    const transform = `translate(${origin.x} ${origin.y}) scale(${view.scale})`;
    this.#background.setAttribute("transform", transform);
    this.#layers = new Layers(this.#editor, this.#street, view);
    update(this.#foreground, this.#layers.all());
    update(this.#scaleBar, this.#scale(view.scale));
    update(this.#legend, legendOf(this.#editor, this.#background.childNodes.length > 0));
  }

  #view() {
    const { width, height } = this.#canvas.getBoundingClientRect();
    const { bounds } = this.#street;
    const [across, down] = [width, height].map((size) => Math.max(size - 2 * MARGIN, MARGIN));
    const fitting = Math.min((across ?? 1) / bounds.width, (down ?? 1) / bounds.height);
    const scale = this.#zoom * fitting;
    const x = bounds.left + bounds.width / 2 + this.#shift.x;
    const y = bounds.top + bounds.height / 2 + this.#shift.y;
    const toScreen = (/** @type {Point} */ point) => ({
      x: width / 2 + (point.x - x) * scale,
      y: height / 2 + (point.y - y) * scale,
    });
    return { scale, width, height, toScreen };
  }

  /** @param {number} scale pixels a metre */
  #scale(scale) {
    if (this.#street.isSchematic) {
      return [svg("text", { x: 12, y: 22 }, "Not to scale: the stops have no coordinates")];
    }
    const power = 10 ** Math.floor(Math.log10(100 / scale));
    const metres = [5, 2, 1].map((own) => own * power).find((own) => own * scale <= 100) ?? power;
    return [
      svg("path", { d: `M12 24v5h${metres * scale}v-5` }),
      svg("text", { x: 16, y: 22 }, metres < 1000 ? `${metres} m` : `${metres / 1000} km`),
    ];
  }

  #listen() {
    const canvas = this.#canvas;
    /** @type {{ start: Point, last: Point, hasMoved: boolean } | null} */
    let drag = null;
    canvas.addEventListener("pointerdown", (event) => {
      const start = this.#pointOf(event);
      drag = event.button === 0 ? { start, last: start, hasMoved: false } : null;
      canvas.setPointerCapture(event.pointerId);
    });
    canvas.addEventListener("pointermove", (event) => {
      const point = this.#pointOf(event);
      canvas.classList.toggle("over-a-stop", Boolean(this.#layers?.placeAt(point)));
      if (!drag || (!drag.hasMoved && distance(drag.start, point) < SHORTEST_DRAG)) return;
      this.#moveBy(drag.last.x - point.x, drag.last.y - point.y);
      drag = { ...drag, last: point, hasMoved: true };
    });
    canvas.addEventListener("pointerup", (event) => {
      if (drag && !drag.hasMoved) {
        this.#editor.select(this.#layers?.placeAt(this.#pointOf(event)) ?? null);
      }
      drag = null;
    });
    canvas.addEventListener("pointercancel", () => {
      drag = null;
    });
    canvas.addEventListener("wheel", (event) => this.#onWheel(event), { passive: false });
    canvas.addEventListener("keydown", (event) => this.#onKey(event));
  }

  /** @param {WheelEvent} event what is under the pointer stays there */
  #onWheel(event) {
    event.preventDefault();
    const { width, height } = this.#view();
    const { x, y } = this.#pointOf(event);
    this.#moveBy(x - width / 2, y - height / 2);
    this.#zoomBy(
      ZOOM_STEP ** (-Math.sign(event.deltaY) * Math.min(Math.abs(event.deltaY) / 100, 1)),
    );
    this.#moveBy(width / 2 - x, height / 2 - y);
  }

  /** @param {KeyboardEvent} event */
  #onKey(event) {
    /** @type {Record<string, () => void>} */
    const actions = {
      ArrowLeft: () => this.#moveBy(-KEY_STEP, 0),
      ArrowRight: () => this.#moveBy(KEY_STEP, 0),
      ArrowUp: () => this.#moveBy(0, -KEY_STEP),
      ArrowDown: () => this.#moveBy(0, KEY_STEP),
      "+": () => this.#zoomBy(ZOOM_STEP),
      "-": () => this.#zoomBy(1 / ZOOM_STEP),
    };
    const action = actions[event.key];
    if (!action || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    action();
  }

  /** @param {MouseEvent} event */
  #pointOf({ clientX, clientY }) {
    const { left, top } = this.#canvas.getBoundingClientRect();
    return { x: clientX - left, y: clientY - top };
  }

  /**
   * @param {number} right pixels
   * @param {number} down
   */
  #moveBy(right, down) {
    const { scale } = this.#view();
    this.#shift = { x: this.#shift.x + right / scale, y: this.#shift.y + down / scale };
    this.draw();
  }

  /** @param {number} factor */
  #zoomBy(factor) {
    this.#zoom = Math.min(Math.max(this.#zoom * factor, ZOOMS.least), ZOOMS.most);
    this.draw();
  }

  #showAll() {
    this.#zoom = 1;
    this.#shift = { x: 0, y: 0 };
    this.draw();
  }
}

/**
 * @param {Editor} editor
 * @param {boolean} hasOtherRoutes
 */
function legendOf({ shownPlan: { lines }, answer }, hasOtherRoutes) {
  const way = () => svg("path", { class: "way", d: "M-13 0H13" });
  /** @type {(text: string, kind: string, ...marks: (Node | null)[]) => HTMLElement} */
  const entry = (text, kind, ...marks) => {
    const attributes = { class: kind, viewBox: "-13 -9 26 18", "aria-hidden": "true" };
    return html("li", {}, svg("svg", attributes, marks), html("span", {}, text));
  };
  const before = beforeInWords(answer);
  return [
    ...lines.map((line, n) => entry(line.id, lineClass(n), way(), stopMark(n, "served", 4.5))),
    entry(before, "today", way(), stopMark(0, "served", 3)),
    entry("One way", "line-0", stopMark(0, "outbound", 4.5)),
    entry("Closed", "", stopMark(0, "closed", 4)),
    entry(
      "Riders lose",
      "line-0",
      svg("circle", { class: "loss", r: 7 }),
      stopMark(0, "served", 4),
    ),
    entry("Pinned", "pinned", pinMark()),
    hasOtherRoutes && entry("Other routes", "background", svg("path", { d: "M-13 0H13" })),
  ];
}
