// Plane geometry for the map.

/** @import { Position } from "../types.js" */

/** @typedef {{ x: number, y: number }} Point */
/** @typedef {Point & { normal: Point }} Bend a point of a way, with the unit vector to its left */

const METRES_A_DEGREE = 111_320;

/**
 * To metres east and south of the centre. A city is small enough to be taken as flat.
 * @param {Position} centre
 * @returns {(position: Position) => Point}
 */
export function projection([centreLatitude, centreLongitude]) {
  const narrowing = Math.cos((centreLatitude * Math.PI) / 180);
  return ([latitude, longitude]) => ({
    x: (((longitude - centreLongitude + 540) % 360) - 180) * narrowing * METRES_A_DEGREE,
    y: (centreLatitude - latitude) * METRES_A_DEGREE,
  });
}

/** @param {Point[]} points */
export function boundsOf(points) {
  const [xs, ys] = [points.map(({ x }) => x), points.map(({ y }) => y)];
  const [left, top] = [Math.min(...xs), Math.min(...ys)];
  return { left, top, width: Math.max(...xs) - left, height: Math.max(...ys) - top };
}

/** @param {Point[]} points */
export function pathOf(points) {
  return points.map(({ x, y }, at) => `${at ? "L" : "M"}${x.toFixed(1)} ${y.toFixed(1)}`).join("");
}

/**
 * @param {Point} one
 * @param {Point} other
 */
export function distance(one, other) {
  return Math.hypot(one.x - other.x, one.y - other.y);
}

/**
 * The way at even steps, with normals that ignore bends shorter than `reach` steps, so that a line
 * drawn beside it does not curl.
 * @param {Point[]} way
 * @param {number} step
 * @param {number} reach
 * @returns {Bend[]}
 */
export function smoothed(way, step, reach) {
  const points = evenlySpaced(way, step);
  return points.map((point, at) => {
    const before = points[Math.max(at - reach, 0)] ?? point;
    const after = points[Math.min(at + reach, points.length - 1)] ?? point;
    const length = distance(before, after) || 1;
    const normal = { x: (after.y - before.y) / length, y: (before.x - after.x) / length };
    return { ...point, normal };
  });
}

/**
 * @param {Bend} bend
 * @param {number} offset to its left
 */
export function beside({ x, y, normal }, offset) {
  return { x: x + normal.x * offset, y: y + normal.y * offset };
}

/**
 * For each of the points, the number of the way's point that it is at. They come in the way's
 * order, which settles it where a route passes a place twice.
 * @param {Point[]} way
 * @param {Point[]} points
 */
export function placesAlong(way, points) {
  /** @type {number[][]} for each point and end of the way so far: the best place up to that end */
  const choices = [];
  let costs = way.map(() => 0);
  for (const point of points) {
    let best = { cost: Number.POSITIVE_INFINITY, at: 0 };
    const bests = way.map((own, at) => {
      const cost = (costs[at] ?? 0) + distance(own, point);
      if (cost < best.cost) best = { cost, at };
      return best;
    });
    costs = bests.map(({ cost }) => cost);
    choices.push(bests.map(({ at }) => at));
  }
  let end = way.length - 1;
  return choices
    .reverse()
    .map((own) => {
      end = own[end] ?? 0;
      return end;
    })
    .reverse();
}

/**
 * @param {Point[]} way
 * @param {number} step
 */
function evenlySpaced(way, step) {
  const points = way.slice(0, 1);
  let ahead = step;
  way.forEach((to, at) => {
    const from = way[at - 1] ?? to;
    const length = distance(from, to);
    for (; ahead <= length; ahead += step) {
      const share = ahead / length;
      points.push({ x: from.x + (to.x - from.x) * share, y: from.y + (to.y - from.y) * share });
    }
    ahead -= length;
  });
  return [...points, ...way.slice(-1)];
}

/** @param {Point[]} way */
export function lengthOf(way) {
  return way.reduce((sum, point, at) => sum + distance(way[at - 1] ?? point, point), 0);
}
