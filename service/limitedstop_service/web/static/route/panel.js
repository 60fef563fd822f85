// The panel beside the map: the plan in words, its details, and the assumptions.

/** @import { Answer, Table } from "../types.js" */
/** @import { Editor } from "./editor.js" */

import { button, html, update } from "../dom.js";
import { counted } from "../format.js";
import { linesView } from "./lines.js";
import { mayCloseView, settingsView } from "./settings.js";

const TABS = ["Plan", "Who loses", "Assumptions"];
const OF_WHO_LOSES = ["groups", "losing-stops", "closed-stops"];

export class Panel {
  element = html("section", { class: "panel", "aria-label": "The plan and its assumptions" });
  #editor;
  #showDetails;
  #tab = 0;

  /**
   * @param {Editor} editor
   * @param {() => void} showDetails
   */
  constructor(editor, showDetails) {
    this.#editor = editor;
    this.#showDetails = showDetails;
  }

  draw() {
    const editor = this.#editor;
    const views = [() => this.#plan(), () => whoLoses(editor), () => settingsView(editor)];
    const attributes = { role: "tabpanel", id: "tab-panel", tabindex: 0 };
    update(
      this.element,
      html("h2", { class: "unseen" }, "The plan and its assumptions"),
      html(
        "div",
        { role: "tablist" },
        TABS.map((name, number) => this.#tabView(name, number)),
      ),
      html("div", { ...attributes, "aria-labelledby": `tab-${this.#tab}` }, views[this.#tab]?.()),
    );
  }

  /**
   * @param {string} name
   * @param {number} number
   */
  #tabView(name, number) {
    const show = (/** @type {number} */ tab) => {
      this.#tab = (tab + TABS.length) % TABS.length;
      this.draw();
      document.getElementById(`tab-${this.#tab}`)?.focus();
    };
    const onkeydown = (/** @type {KeyboardEvent} */ { key }) => {
      if (key === "ArrowLeft") show(number - 1);
      if (key === "ArrowRight") show(number + 1);
    };
    return button(name, () => show(number), {
      role: "tab",
      id: `tab-${number}`,
      "aria-selected": String(number === this.#tab),
      "aria-controls": "tab-panel",
      tabindex: number === this.#tab ? 0 : -1,
      onkeydown,
    });
  }

  #plan() {
    const editor = this.#editor;
    const answer = editor.shownAnswer;
    const warnings = [...(answer?.warnings ?? []), ...editor.route.doubts];
    const words = answer && [
      html("p", { class: "headline", id: "headline" }, answer.headline),
      ...(answer.verdict?.sentences ?? []).map((sentence) => html("p", {}, sentence)),
      ...answer.remarks.map((sentence) => html("p", { class: "hint" }, sentence)),
    ];
    return html(
      "div",
      { "data-key": "plan" },
      linesView(editor),
      mayCloseView(editor),
      html(
        "div",
        { class: editor.freshAnswer ? "words" : "words stale", "data-key": "words" },
        words,
      ),
      warnings.length > 0 &&
        html(
          "details",
          { class: "warnings", "data-key": "warnings" },
          html("summary", {}, `⚠ ${counted(warnings.length, "warning")}`),
          listView(warnings),
        ),
      answer && button("All figures and notes", this.#showDetails, { "data-key": "details" }),
    );
  }
}

/** @param {Editor} editor */
function whoLoses(editor) {
  const tables = editor.shownAnswer?.tables.filter(({ name }) => OF_WHO_LOSES.includes(name));
  return html(
    "div",
    { class: editor.freshAnswer ? "losers" : "losers stale", "data-key": "losers" },
    tables?.length ? tables.map(tableView) : html("p", {}, "Nothing changes, so nobody loses."),
  );
}

/**
 * All that the report says in words and tables.
 * @param {Editor} editor
 * @param {Answer} answer
 */
export function detailsView({ route }, answer) {
  return [
    html("p", { class: "headline" }, answer.headline),
    listView([...answer.steps, ...answer.remarks, answer.certainty]),
    ...answer.tables.filter(({ name }) => !OF_WHO_LOSES.includes(name)).map(tableView),
    route.notes.length > 0 && html("h3", {}, "Notes on the files"),
    listView(route.notes),
  ];
}

/** @param {string[]} sentences */
export function listView(sentences) {
  return (
    sentences.length > 0 &&
    html(
      "ul",
      {},
      sentences.map((text) => html("li", {}, text)),
    )
  );
}

/** @param {Table} table */
function tableView({ heading, caption, header, rows, text_columns }) {
  const kind = (/** @type {number} */ column) => (text_columns.includes(column) ? null : "number");
  const names = header.map((name, column) => {
    const text = column || name !== heading ? name : "";
    return html(text ? "th" : "td", { scope: text ? "col" : null, class: kind(column) }, text);
  });
  const body = rows.map((row) =>
    html(
      "tr",
      {},
      row.map((cell, column) => html("td", { class: kind(column) }, cell)),
    ),
  );
  return html(
    "div",
    {},
    html("h3", {}, heading),
    html("p", { class: "hint" }, caption),
    html(
      "table",
      { class: "figures" },
      html("thead", {}, html("tr", {}, names)),
      html("tbody", {}, body),
    ),
  );
}
