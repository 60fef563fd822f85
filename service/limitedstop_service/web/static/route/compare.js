// A few plans, kept side by side.

/** @import { Answer, KeptPlan } from "../types.js" */
/** @import { Editor } from "./editor.js" */

import { button, buttonIf, html, withValue } from "../dom.js";
import { counted, headway, minutesEach, number, signed } from "../format.js";
import { isClosed, pinOf, stopsAt } from "./plan.js";

const MOST_PLANS = 4;
const MOST_NAMES = 6;

/**
 * @param {Editor} editor
 * @param {() => void} close
 */
export function compareView(editor, close) {
  const { kept } = editor.work;
  const answer = editor.freshAnswer?.isFinal ? editor.freshAnswer : null;
  const shown = answer ? summaryOf(editor, answer) : [];
  const columns = [...kept.map(({ summary }) => summary), shown];
  const headings = (kept[0]?.summary ?? shown).map(([heading]) => heading);
  const rows = headings.map((heading, row) =>
    html("tr", {}, html("th", { scope: "row" }, heading), [
      ...columns.map((summary) => html("td", {}, summary[row]?.[1] ?? "…")),
    ]),
  );
  const keep = () => {
    const plan = { name: unusedName(kept), step: structuredClone(editor.step), summary: shown };
    editor.keep([...kept, plan]);
  };
  const hasRoom = kept.length < MOST_PLANS;
  const header = html(
    "tr",
    {},
    html("td", { "data-key": "corner" }),
    kept.map((plan, at) => keptHeader(editor, plan, at, close)),
    html("th", { scope: "col", "data-key": "shown" }, html("p", {}, "The plan on the map"), [
      buttonIf(hasRoom && answer !== null, "Keep it", keep, { class: "primary" }),
    ]),
  );
  return [
    html("table", { class: "compare" }, html("thead", {}, header), html("tbody", {}, rows)),
    html("p", { class: "hint" }, `Up to ${MOST_PLANS} plans are kept, each with its assumptions.`),
  ];
}

/**
 * @param {Editor} editor
 * @param {KeptPlan} plan
 * @param {number} at
 * @param {() => void} close
 */
function keptHeader(editor, plan, at, close) {
  const { kept } = editor.work;
  const rename = (/** @type {string} */ name) =>
    editor.keep(kept.with(at, { ...plan, name: name.trim() || plan.name }));
  const show = () => {
    close();
    editor.goTo({ ...plan.step, label: `Show ${plan.name}` });
  };
  const remove = () => editor.keep(kept.toSpliced(at, 1));
  const name = { value: plan.name, maxlength: 40, "aria-label": `Name of plan ${at + 1}` };
  return html(
    "th",
    { scope: "col", "data-key": `kept-${at}` },
    html("input", { ...name, onchange: withValue(rename) }),
    html("div", { class: "row" }, [
      button("Show", show, { "aria-label": `Show ${plan.name}` }),
      button("Remove", remove, { "aria-label": `Remove ${plan.name}` }),
    ]),
  );
}

/**
 * @param {Editor} editor
 * @param {Answer} answer
 * @returns {KeptPlan["summary"]}
 */
function summaryOf({ route, step, asked }, answer) {
  const { gain, verdict, losers, obstacle, plan } = answer;
  const lines = answer.lines.map(
    (line) =>
      `${line.id}: ${counted(line.buses, "bus", "buses")}, ${headway(line.headway)}, ` +
      `${line.outboundStops.length} and ${line.inboundStops.length} stops`,
  );
  const closed = route.places.filter((place) => stopsAt(place).some((s) => isClosed(plan, s)));
  const pinned = route.places.filter((place) => pinOf(step.pins, place));
  const changed = route.settings
    .filter(({ name, value }) => name in asked.settings && asked.settings[name] !== value)
    .map(({ name, label, choices, usual }) => {
      const value = asked.settings[name] ?? usual;
      const words = new Map(choices ?? []).set("true", "yes").set("false", "no");
      return `${label}: ${words.get(String(value)) ?? value}`;
    });
  const losing = `${number(losers.riders)} riders, ${minutesEach(-losers.each)} min each`;
  return [
    ["Gain", gain ? `${signed(gain.minutes)} min (${signed(100 * gain.share, 1)}%)` : "No change"],
    ["95% range", gain ? `${signed(gain.low)} to ${signed(gain.high)}` : ""],
    ["For each rider", gain ? `${minutesEach(gain.each)} min` : ""],
    ["Verdict", verdict?.name ?? ""],
    ["Buses", `${answer.buses}${obstacle ? `, but it ${obstacle}` : ""}`],
    ["Who loses", losers.riders >= 0.5 ? losing : "Nobody"],
    ["Lines", lines.join("\n")],
    ["Closed", namesOf(closed)],
    ["Pinned", namesOf(pinned)],
    ["Changed settings", changed.join("\n") || "None"],
  ];
}

/** @param {{ name: string }[]} places */
function namesOf(places) {
  const names = places.slice(0, MOST_NAMES).map(({ name }) => name);
  if (places.length > MOST_NAMES) names.push(`and ${places.length - MOST_NAMES} more`);
  return names.join("\n") || "None";
}

/** @param {KeptPlan[]} kept */
function unusedName(kept) {
  const names = [..."ABCDE"].map((letter) => `Plan ${letter}`);
  return names.find((name) => !kept.some((plan) => plan.name === name)) ?? "Plan";
}
