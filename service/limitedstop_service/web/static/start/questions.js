// A doubt about a file as a question with choices, and the form for all that can be said of them.

/** @import { Answers, Control, Question } from "../types.js" */
/** @import { Start } from "./start.js" */

import { button, field, html } from "../dom.js";

// For a choice that is left to the reader of the file. An empty value means "no such column".
const AUTOMATIC = "\u0001";

/**
 * @param {Start} start
 * @param {Question} question
 */
export function questionView(start, question) {
  const options = question.options.map((option) =>
    button(option.label, () => start.choose(option), { class: "option" }),
  );
  const form = question.controls.length > 0 && formView(start, question.controls, "Use these");
  return html(
    "div",
    { class: "question", "data-key": question.text },
    question.asks && html("h3", {}, question.asks),
    html("p", {}, question.text),
    options.length > 0 && html("div", { class: "options" }, options),
    form && options.length
      ? html("details", {}, html("summary", {}, "Something else"), form)
      : form,
  );
}

/** @param {Start} start */
export function readingForm(start) {
  const given = Object.keys(start.choice.answers).length;
  return html(
    "details",
    { class: "card", "data-key": "reading" },
    html("summary", {}, `How the files are read${given ? ` (${given} set by you)` : ""}`),
    formView(start, start.form, "Read them again"),
  );
}

/**
 * @param {Start} start
 * @param {Control[]} controls
 * @param {string} action
 */
function formView(start, controls, action) {
  const { answers } = start.choice;
  const onsubmit = (/** @type {SubmitEvent} */ event) => {
    event.preventDefault();
    const entered = new FormData(/** @type {HTMLFormElement} */ (event.currentTarget));
    start.answer(withEntered(answers, controls, entered));
  };
  // A new form for new answers, since one that is kept would keep what was typed into it.
  return html(
    "form",
    { onsubmit, class: "form", "data-key": JSON.stringify(answers) },
    controls.map((control) => controlView(control, answers[control.key])),
    html("button", { class: "primary" }, action),
  );
}

/**
 * @param {Control} control
 * @param {string | undefined} value
 */
function controlView({ key: name, label, isSwitch, choices, hint }, value) {
  if (isSwitch) {
    const box = html("input", { type: "checkbox", name, value: "yes", checked: value === "yes" });
    return html("label", { class: "check" }, box, label);
  }
  if (!choices) return field(label, html("input", { name, value, placeholder: hint }));
  const all = [[AUTOMATIC, "Automatic"], ...choices];
  if (value !== undefined && !all.some(([own]) => own === value)) all.push([value, value]);
  const options = all.map(([own, text]) =>
    html("option", { value: own, selected: own === (value ?? AUTOMATIC) }, text),
  );
  return field(label, html("select", { name }, options));
}

/**
 * @param {Answers} answers
 * @param {Control[]} controls
 * @param {FormData} entered
 */
function withEntered(answers, controls, entered) {
  const all = { ...answers };
  for (const { key, choices } of controls) {
    const value = String(entered.get(key) ?? "").trim();
    if (value === (choices ? AUTOMATIC : "")) delete all[key];
    else all[key] = value;
  }
  return all;
}
