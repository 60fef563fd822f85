// A plan's stops and buses, and the edits of them. Every edit returns a new plan.

/** @import { Pins, PinKind, Place, Plan, PlanLine, RouteView, Side, Stops } from "../types.js" */

/** @type {Side[]} */
export const SIDES = [0, 1];
/** @type {Plan} */
export const TODAY = {
  lines: [],
  closedOutboundStops: [],
  closedInboundStops: [],
  takesTurns: false,
  turnsBothWays: false,
  phase: 0.5,
};
const MOST_LINES = 6;
const MOST_CLOSED_IN_A_ROW = 3;
// Of a new limited: the share of the stops that it serves, and of the local's buses that it gets.
const NEW_STOPS = 0.35;
const NEW_BUSES = 0.45;

/** @typedef {{ side: Side, id: string }} Stop */

/**
 * @param {Place} place
 * @param {Side[]} sides
 * @returns {Stop[]}
 */
export function stopsAt(place, sides = SIDES) {
  return sides.flatMap((side) => {
    const id = place.ids[side];
    return id === null ? [] : [{ side, id }];
  });
}

/**
 * @param {Stops} line
 * @param {Side} side
 */
export function stopsOf(line, side) {
  return side ? line.inboundStops : line.outboundStops;
}

/**
 * @param {Plan} plan
 * @param {Stop} stop
 */
export function isClosed(plan, { side, id }) {
  return (side ? plan.closedInboundStops : plan.closedOutboundStops).includes(id);
}

/**
 * @param {Stops} line
 * @param {Stop} stop
 */
export function serves(line, { side, id }) {
  return stopsOf(line, side).includes(id);
}

/**
 * @param {RouteView} route
 * @param {Stops} line
 * @param {Stop} stop
 * @returns {"between" | "end" | "beyond"} where the stop is, of the line's way
 */
export function whereOn(route, line, { side, id }) {
  const own = stopsOf(line, side);
  const [first, last] = [own[0], own.at(-1)];
  if (first === undefined || last === undefined) return "beyond";
  if (id === first || id === last) return "end";
  const order = route.stops[side];
  const at = order.indexOf(id);
  return order.indexOf(first) < at && at < order.indexOf(last) ? "between" : "beyond";
}

/**
 * @param {Pins} pins
 * @param {Place} place
 * @returns {PinKind | null}
 */
export function pinOf(pins, place) {
  /** @type {PinKind[]} */
  const kinds = ["served", "open", "skipped"];
  return kinds.find((kind) => stopsAt(place).some(({ id }) => pins[kind].includes(id))) ?? null;
}

/**
 * @param {Pins} pins
 * @param {Place} place
 * @param {PinKind | null} kind
 * @returns {Pins}
 */
export function withPin(pins, place, kind) {
  const ids = [...new Set(stopsAt(place).map(({ id }) => id))];
  const of = (/** @type {PinKind} */ own) => [
    ...pins[own].filter((id) => !ids.includes(id)),
    ...(own === kind ? ids : []),
  ];
  return { served: of("served"), open: of("open"), skipped: of("skipped") };
}

/**
 * Only stops between the line's ends are changed.
 * @param {RouteView} route
 * @param {Plan} plan
 * @param {number} number of the line
 * @param {Stop[]} stops
 * @param {boolean} isServed
 */
export function withServed(route, plan, number, stops, isServed) {
  return withLine(plan, number, (line) => {
    const free = stops.filter((stop) => whereOn(route, line, stop) === "between");
    return lineWith(route, line, (stop) => (has(free, stop) ? isServed : serves(line, stop)));
  });
}

/**
 * @param {RouteView} route
 * @param {Plan} plan
 * @param {Stop[]} stops
 * @param {boolean} closes
 * @returns {Plan}
 */
export function withClosed(route, plan, stops, closes) {
  const isShut = (/** @type {Stop} */ stop) => (has(stops, stop) ? closes : isClosed(plan, stop));
  const [closedOutboundStops, closedInboundStops] = picked(route, isShut);
  return { ...plan, closedOutboundStops, closedInboundStops };
}

/**
 * @param {RouteView} route
 * @param {Plan} plan
 * @param {Place} place
 * @param {Stop[]} stops those of the place that would be closed
 */
export function reasonNotToClose(route, plan, place, stops) {
  if (!route.mayClose) return "Closing needs the coordinates of every stop.";
  const isAnEnd = plan.lines.some((line) => stops.some((s) => whereOn(route, line, s) === "end"));
  if (isAnEnd || place.endsTrips) return "Trips start or end here.";
  const closing = withClosed(route, plan, stops, true);
  const closesTooMany = SIDES.some((side) => {
    const marks = route.stops[side].map((id) => (isClosed(closing, { side, id }) ? "x" : "."));
    return marks.join("").includes("x".repeat(MOST_CLOSED_IN_A_ROW + 1));
  });
  return closesTooMany ? `At most ${MOST_CLOSED_IN_A_ROW} stops in a row can be closed.` : null;
}

/**
 * With the stop as its pin asks.
 * @param {RouteView} route
 * @param {Plan} plan
 * @param {Place} place
 * @param {PinKind} kind
 */
export function keepingPin(route, plan, place, kind) {
  const stops = stopsAt(place);
  let own = kind === "skipped" ? plan : withClosed(route, plan, stops, false);
  for (let number = 1; kind !== "open" && number < plan.lines.length; number++) {
    own = withServed(route, own, number, stops, kind === "served");
  }
  return own;
}

/**
 * One bus more or less for a line. It comes from those that stand by, or else from the line with
 * most; and it goes to the first of the others. Null if there is none to move.
 * @param {Plan} plan
 * @param {number} number
 * @param {1 | -1} change
 * @param {number} fleet
 * @returns {Plan | null}
 */
export function withBusMoved(plan, number, change, fleet) {
  const buses = plan.lines.map((line) => line.buses);
  const others = buses.map((_, other) => other).filter((other) => other !== number);
  if (change > 0) others.sort((one, other) => (buses[other] ?? 0) - (buses[one] ?? 0));
  const partner = change > 0 && busesOf(plan) < fleet ? undefined : others[0];
  const moved = buses.map((own, at) => {
    if (at === number) return own + change;
    return at === partner ? own - change : own;
  });
  const hasOwnTypes = new Set(plan.lines.map((line) => line.busType)).size > 1;
  const own = { ...withBuses(plan, moved), takesTurns: false };
  return hasOwnTypes || Math.min(...moved) < 1 || busesOf(own) > fleet ? null : own;
}

/**
 * The lines share so many buses in their present proportions, each with at least one.
 * @param {Plan} plan
 * @param {number} fleet
 */
export function onFleet(plan, fleet) {
  const total = busesOf(plan);
  const [, ...others] = plan.lines.map((line) =>
    Math.max(Math.round((line.buses * fleet) / total), 1),
  );
  const left = fleet - others.reduce((sum, buses) => sum + buses, 0);
  return withBuses(plan, [Math.max(left, 1), ...others]);
}

/**
 * With a limited from end to end, at the busiest stops and those that are pinned. Null if the
 * local cannot spare a bus.
 * @param {RouteView} route
 * @param {Plan} plan
 * @param {Pins} pins
 * @returns {Plan | null}
 */
export function withNewLimited(route, plan, pins) {
  const [local, ...others] = plan.lines;
  if (!local || local.buses < 2 || plan.lines.length >= MOST_LINES) return null;
  const busiest = route.places.toSorted((one, other) => other.riders - one.riders);
  const served = busiest
    .filter((place, rank) => {
      const pin = pinOf(pins, place);
      return pin === "served" || (pin !== "skipped" && rank < NEW_STOPS * busiest.length);
    })
    .flatMap((place) => stopsAt(place));
  const buses = Math.max(Math.round(NEW_BUSES * local.buses), 1);
  const limited = lineWith(
    route,
    { ...local, id: unusedName(plan, "limited"), buses },
    (stop) => has(served, stop) || whereOn(route, local, stop) === "end",
  );
  const lines = [{ ...local, buses: local.buses - buses }, ...others, limited];
  return { ...plan, lines, takesTurns: false };
}

/**
 * Its buses go to the local, if they are of the local's type.
 * @param {Plan} plan
 * @param {number} number
 * @returns {Plan}
 */
export function withoutLine(plan, number) {
  const gone = plan.lines[number];
  const rest = { ...plan, lines: plan.lines.toSpliced(number, 1), takesTurns: false };
  return withLine(rest, 0, (local) =>
    gone?.busType === local.busType ? { ...local, buses: local.buses + gone.buses } : local,
  );
}

/**
 * @param {RouteView} route
 * @param {Stops} line
 * @returns {[number, number]} the turn points between which it runs
 */
export function turnsOf(route, line) {
  const side = line.outboundStops.length ? 0 : 1;
  const own = stopsOf(line, side);
  const [one = 0, other = 0] = [own[0], own.at(-1)].map((id) =>
    route.turns.findIndex((turn) => turn[side] === id),
  );
  return [Math.min(one, other), Math.max(one, other)];
}

/**
 * The line keeps its stops between them, and serves all that it did not reach before.
 * @param {RouteView} route
 * @param {Plan} plan
 * @param {number} number
 * @param {[number, number]} turns
 */
export function withTurns(route, plan, number, turns) {
  const ends = turns.flatMap((turn) => route.turns.slice(turn, turn + 1));
  const way = {
    id: "",
    outboundStops: ends.map(([outbound]) => outbound),
    inboundStops: ends.map(([, inbound]) => inbound).reverse(),
  };
  const turned = withLine(plan, number, (line) =>
    lineWith(route, line, (stop) => {
      const where = whereOn(route, way, stop);
      if (where !== "between") return where === "end";
      return serves(line, stop) || whereOn(route, line, stop) === "beyond";
    }),
  );
  const atTheEnds = SIDES.flatMap((side) => stopsOf(way, side).map((id) => ({ side, id })));
  return withClosed(route, turned, atTheEnds, false);
}

/** @param {Plan} plan */
export function busesOf(plan) {
  return plan.lines.reduce((sum, line) => sum + line.buses, 0);
}

/**
 * @param {Plan} plan
 * @param {number[]} buses
 * @returns {Plan}
 */
function withBuses(plan, buses) {
  return { ...plan, lines: plan.lines.map((line, at) => ({ ...line, buses: buses[at] ?? 1 })) };
}

/**
 * @param {Plan} plan
 * @param {number} number
 * @param {(line: PlanLine) => PlanLine} edit
 * @returns {Plan}
 */
function withLine(plan, number, edit) {
  return { ...plan, lines: plan.lines.map((line, at) => (at === number ? edit(line) : line)) };
}

/**
 * @param {RouteView} route
 * @param {PlanLine} line
 * @param {(stop: Stop) => boolean} isServed
 * @returns {PlanLine}
 */
function lineWith(route, line, isServed) {
  const [outboundStops, inboundStops] = picked(route, isServed);
  return { ...line, outboundStops, inboundStops };
}

/**
 * @param {RouteView} route
 * @param {(stop: Stop) => boolean} isPicked
 * @returns {[string[], string[]]} in the order of travel
 */
function picked(route, isPicked) {
  const of = (/** @type {Side} */ side) => route.stops[side].filter((id) => isPicked({ side, id }));
  return [of(0), of(1)];
}

/**
 * @param {Stop[]} stops
 * @param {Stop} stop
 */
function has(stops, { side, id }) {
  return stops.some((each) => each.side === side && each.id === id);
}

/**
 * @param {Plan} plan
 * @param {string} wanted
 */
function unusedName(plan, wanted) {
  for (let count = 1; ; count++) {
    const name = count > 1 ? `${wanted} ${count}` : wanted;
    if (!plan.lines.some((line) => line.id === name)) return name;
  }
}
