// The routes to pick from, ranked if the files hold a network.

/** @import { Holdings, RankedRow, RouteRow } from "../types.js" */
/** @import { Start } from "./start.js" */

import { button, field, html, svg } from "../dom.js";
import { counted, number, signed } from "../format.js";
import { hoursInWords } from "./when.js";

/**
 * @param {Start} start
 * @param {Holdings} holdings
 */
export function routesView(start, holdings) {
  const ranked = start.ranking?.rows ?? [];
  const known = new Set(ranked.flatMap((row) => [row.label, ...row.label.split("+")]));
  const others = holdings.routes.filter((row) => !row.label.split("+").every((n) => known.has(n)));
  const waiting = others.filter((row) => !row.fault).sort((one, other) => other.trips - one.trips);
  const faulty = others.filter((row) => row.fault);
  const most = Math.max(...ranked.map((row) => row.gainMinutes), 1);
  const gained = start.ranksTheDay ? "Minutes gained a day" : "Minutes gained";
  const columns = holdings.isNetwork ? ["What to do", "Verdict", gained] : [];
  return html(
    "section",
    { class: "card routes", "aria-labelledby": "routes", "data-key": "routes" },
    html("h2", { id: "routes" }, "Pick a route"),
    html("p", { class: "hint" }, `It opens for ${hoursInWords(start.choice.hours)}.`),
    holdings.isNetwork && rankingView(start),
    html(
      "table",
      { id: "route-list" },
      html(
        "thead",
        {},
        html(
          "tr",
          {},
          html("th", { scope: "col" }, "Route"),
          html("th", { scope: "col", class: "number" }, "Trips"),
          columns.map((name) => html("th", { scope: "col" }, name)),
        ),
      ),
      html(
        "tbody",
        {},
        ranked.map((row) => rowView(start, row, rankCells(row, most))),
        waiting.map((row) =>
          rowView(
            start,
            row,
            columns.map(() => html("td")),
          ),
        ),
      ),
    ),
    faulty.length > 0 &&
      html(
        "details",
        { "data-key": "faulty" },
        html("summary", {}, `${counted(faulty.length, "route")} that cannot be planned`),
        html(
          "ul",
          {},
          faulty.map((row) => html("li", {}, `${row.label}: ${row.fault}`)),
        ),
      ),
    holdings.routes.length > 1 && togetherView(start),
  );
}

/** @param {Start} start */
function rankingView(start) {
  const { done = 0, total = 0, headline = "" } = start.ranking ?? {};
  const hours = start.ranksTheDay ? "the whole day" : "these hours";
  let text = `The routes can be ranked by what riders gain over ${hours}.`;
  if (headline) text = `${headline} The ranking is for ${hours}.`;
  else if (start.isRanking) text = `Ranking the routes for ${hours}. You can open any meanwhile.`;
  else if (done) text = `${done} of ${total} routes are ranked.`;
  return html(
    "div",
    { class: "ranking" },
    html("p", { role: "status" }, text),
    start.isRanking &&
      html("progress", {
        value: total ? done : null,
        max: total || 1,
        "aria-label": "Routes ranked",
        "data-key": "progress",
      }),
    start.isRanking && html("span", { "data-key": "count" }, total ? `${done} of ${total}` : ""),
    start.isRanking && button("Stop", () => start.stopRanking()),
    !start.isRanking && !headline && button(done ? "Go on" : "Rank them", () => start.rank()),
  );
}

/**
 * @param {Start} start
 * @param {RouteRow} row
 * @param {HTMLElement[]} cells
 */
function rowView(start, row, cells) {
  const open = html(
    "button",
    { type: "button", class: "link", onclick: () => start.openRoute(row.selector) },
    html("b", { class: "badge" }, row.label),
    ` ${row.title}`,
  );
  return html(
    "tr",
    { "data-key": row.selector },
    html("th", { scope: "row" }, open),
    html("td", { class: "number" }, number(row.trips)),
    cells,
  );
}

/**
 * @param {RankedRow} row
 * @param {number} most the largest gain
 */
function rankCells(row, most) {
  const bar = svg(
    "svg",
    { class: "bar", width: 70, height: 10, "aria-hidden": "true" },
    svg("rect", { width: (70 * Math.max(row.gainMinutes, 0)) / most, height: 10, rx: 2 }),
  );
  const gain = `${signed(row.gainMinutes)} (${number(100 * row.gainShare, 1)}%)`;
  return [
    html("td", { class: row.isChange ? null : "muted" }, row.advice),
    html("td", { class: "unbroken" }, row.verdict ?? "None"),
    html("td", { class: "unbroken" }, row.isChange && [bar, gain]),
  ];
}

/** @param {Start} start */
function togetherView(start) {
  const onsubmit = (/** @type {SubmitEvent} */ event) => {
    event.preventDefault();
    const entered = new FormData(/** @type {HTMLFormElement} */ (event.currentTarget));
    start.openRoute(String(entered.get("routes")).replaceAll("+", ","));
  };
  const input = html("input", { name: "routes", required: true, placeholder: "22, 522" });
  return html(
    "form",
    { onsubmit, class: "together", "data-key": "together" },
    field("Or name the lines that share a street, the local first", input),
    html("button", {}, "Open them"),
  );
}
