// The figures that follow every edit: the gain, the verdict, the buses, and who loses.

/** @import { Answer } from "../types.js" */
/** @import { Editor } from "./editor.js" */

import { button, html, svg } from "../dom.js";
import { beforeInWords, counted, minutesEach, number, signed } from "../format.js";

/** @type {Record<string, [kind: string, mark: string]>} */
const VERDICTS = {
  Gains: ["good", "✓"],
  Depends: ["unsure", "?"],
  "No gain": ["bad", "✕"],
  Loses: ["bad", "✕"],
};

/** @param {Editor} editor */
export function figuresView(editor) {
  const answer = editor.shownAnswer;
  const fresh = editor.freshAnswer;
  const state = fresh?.isFinal ? "final" : fresh ? "rough" : "stale";
  return html(
    "div",
    { class: "tiles", id: "figures", "data-state": state },
    gainTile(answer),
    verdictTile(answer),
    busesTile(answer),
    losersTile(answer),
    statusTile(editor),
  );
}

/** @param {Answer | null} answer */
function gainTile(answer) {
  const gain = answer?.gain;
  if (!gain)
    return tile(
      "gain",
      "Riders gain",
      answer ? "Nothing" : "–",
      answer ? `This is ${answer.baseline}` : "",
    );
  const range = `${signed(gain.low)} to ${signed(gain.high)}`;
  return tile(
    "gain",
    `Gain on ${answer.baseline}`,
    [`${signed(gain.minutes)} min`, rangeView(gain)],
    `${range} · ${minutesEach(gain.each)} a rider · ${signed(100 * gain.share, 1)}%`,
    gain.minutes < 0 ? "bad" : "good",
  );
}

/**
 * The 95% interval, beside a mark for no gain.
 * @param {{ minutes: number, low: number, high: number }} gain
 */
function rangeView({ minutes, low, high }) {
  const [least, most] = [Math.min(low, 0), Math.max(high, 0)];
  const x = (/** @type {number} */ value) => 4 + (82 * (value - least)) / (most - least || 1);
  return svg(
    "svg",
    { class: "range", width: 90, height: 20, "aria-hidden": "true" },
    svg("path", { class: "axis", d: `M4 10H86M${x(0)} 2V18` }),
    svg("rect", { x: x(low), y: 6, width: Math.max(x(high) - x(low), 2), height: 8, rx: 4 }),
    svg("circle", { cx: x(minutes), cy: 10, r: 3 }),
  );
}

/** @param {Answer | null} answer */
function verdictTile(answer) {
  if (!answer?.verdict) return tile("verdict", "Verdict", "–", answer ? "nothing to judge" : "");
  const { name, meaning } = answer.verdict;
  const [kind, mark] = VERDICTS[name] ?? ["unsure", "?"];
  const heading = answer.isFinal ? "Verdict" : "Verdict so far";
  return tile("verdict", heading, `${mark} ${name}`, meaning, kind);
}

/** @param {Answer | null} answer */
function busesTile(answer) {
  if (!answer) return tile("buses", "Buses", "–", "");
  const { buses, busesBefore, obstacle } = answer;
  if (obstacle) return tile("buses", "Buses", `✕ ${buses}`, `the plan ${obstacle}`, "bad");
  const when = beforeInWords(answer).toLowerCase();
  const remark = buses === busesBefore ? `the same as ${when}` : `against ${busesBefore} ${when}`;
  return tile("buses", "Buses", String(buses), remark);
}

/** @param {Answer | null} answer */
function losersTile(answer) {
  if (!answer?.gain) return tile("losers", "Who loses", "–", "");
  const { riders, each } = answer.losers;
  if (riders < 0.5) return tile("losers", "Who loses", "Nobody", "by over a quarter minute");
  const percent = (100 * riders) / answer.riders;
  const share = `${percent < 1 ? "Under 1" : number(percent)}% of riders`;
  return tile("losers", "Who loses", share, `${minutesEach(-each)} min each, in the mean`);
}

/**
 * @param {string} id
 * @param {string} heading
 * @param {string | (Node | string)[]} figure
 * @param {string} remark
 */
function tile(id, heading, figure, remark, kind = "") {
  return html(
    "div",
    { class: `tile ${kind}`, id },
    html("h2", {}, heading),
    html("p", { class: "figure" }, figure),
    html("p", { class: "remark" }, remark),
  );
}

/** @param {Editor} editor */
function statusTile(editor) {
  const answer = editor.freshAnswer;
  let progress = editor.failure ? "No figures" : "Simulating…";
  if (answer) progress = `From ${counted(answer.runs, "run")}`;
  if (answer && !answer.isFinal && !editor.failure) {
    progress += answer.isUnfitted ? "; may fall as trips are fitted…" : ", and sharpening…";
  }
  return html(
    "div",
    { class: "tile step", id: "step" },
    html("h2", {}, "Last step"),
    html("p", { class: "label", title: editor.step.label }, editor.step.label),
    html("p", { class: "remark" }, [progress, costOfTheStep(editor)].filter(Boolean).join(" · ")),
  );
}

/** @param {Editor} editor */
function costOfTheStep({ work, freshAnswer }) {
  const before = work.steps[work.at - 1]?.found?.finalGain ?? null;
  if (before === null || !freshAnswer?.isFinal) return "";
  const change = (freshAnswer.gain?.minutes ?? 0) - before;
  return Math.abs(change) < 0.5 ? "" : `${signed(change)} min on the step before`;
}

/**
 * A search's progress, a failure, or a notice; and for a screen reader, each final answer.
 * @param {Editor} editor
 */
export function messagesView(editor) {
  const { search, failure, notice, freshAnswer } = editor;
  const searching = search && [
    html("span", {}, "Searching for the best plan…"),
    html("progress", { value: search.shareDone || null, "aria-label": "The search" }),
    button("Cancel", () => editor.cancelSearch()),
  ];
  const failed = failure && [
    html("span", {}, failure),
    button("Try again", () => editor.resume()),
    editor.work.at > 0 && button("Undo it", () => editor.travel(-1)),
  ];
  const noticed = notice && [html("span", {}, notice), button("OK", () => editor.tell(null))];
  return [
    html("div", { role: "alert", class: "message failed", id: "failure" }, failed),
    html("div", { role: "status", class: "message", id: "search" }, searching),
    html("div", { role: "status", class: "message", id: "notice" }, noticed),
    html("p", { role: "status", class: "unseen" }, freshAnswer?.isFinal && freshAnswer.headline),
  ];
}
