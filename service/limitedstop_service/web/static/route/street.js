// Where a route's street and stops lie, in metres.

/** @import { Place, Position, RouteView } from "../types.js" */
/** @import { Point } from "./geometry.js" */

import { boundsOf, lengthOf, placesAlong, projection, smoothed } from "./geometry.js";

const POINTS = 900; // of the way, between which lines beside it are straight
const SCHEMATIC_METRES = 300;
const SCHEMATIC_ROW = 12; // stops

export class Street {
  /** @param {RouteView} route */
  constructor({ places, shapes }) {
    const positions = places.flatMap(({ position }) => (position ? [position] : []));
    const hasExtent = positions.some((each) => String(each) !== String(positions[0]));
    this.isSchematic = positions.length < places.length || !hasExtent;
    this.project = projection(positions[0] ?? [0, 0]);
    /** @type {Point[]} each place's own */
    this.points = this.isSchematic ? places.map(inRows) : positions.map(this.project);
    /** @type {Point[][]} outbound and inbound, both in the outbound order */
    this.ways = [shapes[0], shapes[1].toReversed()].map((shape, side) =>
      this.#wayOf(shape, places, side),
    );
    const outbound = this.ways[0] ?? [];
    this.step = lengthOf(outbound) / POINTS || 1;
    const spine = smoothed(outbound, this.step, 1);
    /** @type {number[]} for each place, its point of the spine */
    this.along = placesAlong(spine, this.points);
    this.bounds = boundsOf(this.points);
  }

  /**
   * @param {Position[]} shape
   * @param {Place[]} places
   * @param {number} side
   */
  #wayOf(shape, places, side) {
    if (this.isSchematic) return this.points;
    const stops = this.points.filter((_, at) => places[at]?.ids[side] !== null);
    if (shape.length < 2) return stops;
    // A feed's shape may go on to a garage, or along a branch that is not planned.
    const way = shape.map(this.project);
    const even = smoothed(way, lengthOf(way) / (2 * POINTS) || 1, 1);
    const along = placesAlong(even, stops);
    const part = even.slice(along[0], (along.at(-1) ?? 0) + 1);
    return part.length > 1 ? part : stops;
  }
}

/**
 * Without coordinates, the stops wind down the page.
 * @param {Place} _
 * @param {number} number
 */
function inRows(_, number) {
  const row = Math.floor(number / SCHEMATIC_ROW);
  const column = row % 2 ? SCHEMATIC_ROW - 1 - (number % SCHEMATIC_ROW) : number % SCHEMATIC_ROW;
  return { x: column * SCHEMATIC_METRES, y: 2.5 * row * SCHEMATIC_METRES };
}
