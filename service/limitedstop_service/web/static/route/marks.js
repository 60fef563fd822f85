// The signs for what a line does at a stop. Lines differ by shape as well as by colour.

/** @import { Call } from "./actions.js" */

import { svg } from "../dom.js";

const KINDS = 4;

/**
 * The class that gives a plan's line its colour and dashes.
 * @param {number} number
 */
export function lineClass(number) {
  return `line-${number ? 1 + ((number - 1) % (KINDS - 1)) : 0}`;
}

/**
 * Around the origin: a circle for the local, and then a diamond, a square and a triangle.
 * @param {number} number of the line
 * @param {Call} call
 * @param {number} size its radius
 */
export function stopMark(number, call, size) {
  if (call === "closed") {
    const d = `M${-size} ${-size}L${size} ${size}M${size} ${-size}L${-size} ${size}`;
    return svg("g", {}, svg("path", { class: "halo", d }), svg("path", { class: "cross", d }));
  }
  if (call === "skipped" || call === "beyond") return null;
  const d = outline(number, size);
  return svg("path", { class: call === "served" ? "mark" : "mark one-way", d });
}

/**
 * A piece of a line's diagram, for a cell of a table or a legend.
 * @param {number} number
 * @param {Call} call
 * @param {string} kind its class
 */
export function diagramMark(number, call, kind) {
  return svg(
    "svg",
    { class: `diagram ${kind}`, viewBox: "-9 -14 18 28", "aria-hidden": "true" },
    call !== "beyond" && svg("path", { class: "way", d: "M0 -14V14" }),
    stopMark(number, call, call === "closed" ? 4.5 : 5),
  );
}

export function pinMark() {
  const d = "M-3.5 -7h7l-1 5.5L5 1.5H-5L-2.5 -1.5zM0 1.5V7";
  return svg("path", { class: "pin", d });
}

/**
 * @param {number} number
 * @param {number} r
 */
function outline(number, r) {
  const tall = 1.3 * r;
  const shapes = [
    `M${-r} 0a${r} ${r} 0 1 0 ${2 * r} 0a${r} ${r} 0 1 0 ${-2 * r} 0z`,
    `M0 ${-tall}L${tall} 0L0 ${tall}L${-tall} 0z`,
    `M${-r} ${-r}H${r}V${r}H${-r}z`,
    `M0 ${-tall}L${tall} ${r}H${-tall}z`,
  ];
  return shapes[number ? 1 + ((number - 1) % (KINDS - 1)) : 0];
}
