// The assumptions behind every figure, and the rules that bind a search.

/** @import { Setting } from "../types.js" */
/** @import { Editor } from "./editor.js" */

import { checkbox, field, html, inputOf, select } from "../dom.js";

/** @param {Editor} editor */
export function settingsView(editor) {
  const views = (/** @type {boolean} */ ofRules) =>
    editor.route.settings
      .filter(({ isRule }) => isRule === ofRules)
      .map((setting) => settingView(editor, setting));
  return html(
    "div",
    { class: "settings", "data-key": "settings" },
    html("h3", {}, "Assumptions"),
    html("p", { class: "hint" }, "The plan is judged again as you change them."),
    views(false),
    html("h3", {}, "Rules for the search"),
    html("p", { class: "hint" }, "The next search keeps these, and your pins."),
    views(true),
  );
}

/**
 * The rule that matters most, for a place beside the plan.
 * @param {Editor} editor
 */
export function mayCloseView(editor) {
  const setting = editor.route.settings.find(({ name }) => name === "mayClose");
  if (!setting || !editor.route.mayClose) return null;
  return html("div", { "data-key": "may-close" }, settingView(editor, setting));
}

/**
 * @param {Editor} editor
 * @param {Setting} setting
 */
function settingView(editor, setting) {
  const value = editor.valueOf(setting);
  const change = (/** @type {string | boolean} */ own) => editor.change(setting, own);
  if (setting.kind === "switch") return checkbox(setting.label, value === true, change);
  if (setting.choices) return field(setting.label, select(setting.choices, String(value), change));
  const onchange = (/** @type {Event} */ event) => {
    const input = inputOf(event);
    if (input.reportValidity()) editor.change(setting, input.value ? input.valueAsNumber : null);
  };
  const input = html("input", {
    type: "number",
    min: 0,
    max: 1e9,
    step: setting.kind === "whole" ? 1 : "any",
    value: value === null ? "" : String(value),
    placeholder: setting.usual,
    required: !setting.usual,
    onchange,
  });
  return field(setting.label, input);
}
