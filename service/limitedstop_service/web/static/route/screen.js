// Lays out a route: the figures on top, and the stops, the map and the panel side by side.

/** @import { Editor } from "./editor.js" */

import { button, buttonIf, html, update } from "../dom.js";
import { counted } from "../format.js";
import { call, failureOf } from "../server.js";
import { compareView } from "./compare.js";
import { Dialog } from "./dialog.js";
import { Downloads } from "./downloads.js";
import { isToday } from "./editor.js";
import { figuresView, messagesView } from "./figures.js";
import { RouteMap } from "./map.js";
import { detailsView, Panel } from "./panel.js";
import { pinOf, TODAY } from "./plan.js";
import { StopCard } from "./stop_card.js";
import { StopList } from "./stops.js";

export class RouteScreen {
  #editor;
  #goBack;
  #header = html("header", { class: "top" });
  #figures = html("section", { "aria-label": "What the plan does" });
  #messages = html("div", { class: "messages" });
  #dialog = new Dialog();
  #parts;

  /**
   * @param {HTMLElement} root
   * @param {Editor} editor
   * @param {() => void} goBack
   */
  constructor(root, editor, goBack) {
    this.#editor = editor;
    this.#goBack = goBack;
    const [stops, map] = [new StopList(editor), new RouteMap(editor)];
    const card = new StopCard(editor, () => stops.focus());
    const panel = new Panel(editor, () => this.#showDetails());
    this.#parts = [stops, map, card, panel, this.#dialog];
    const middle = html("section", { class: "middle", "aria-label": "Map" }, [
      this.#messages,
      card.element,
      map.element,
    ]);
    const columns = html("div", { class: "columns" }, stops.element, middle, panel.element);
    const main = html("main", { class: "route" }, this.#figures, columns, this.#dialog.element);
    document.title = `${editor.route.title}: limitedstop`;
    root.replaceChildren(this.#header, main);
    editor.onChange = () => this.#draw();
    this.#draw();
    this.#header.querySelector("h1")?.focus();
    document.onkeydown = (event) => (main.isConnected ? this.#onKey(event) : undefined);
    call(`/page/routes/${editor.routeId}/surroundings`).then(
      ({ ways }) => map.showOtherRoutes(ways),
      (error) => editor.tell(`The other routes are not on the map. ${failureOf(error)?.message}`),
    );
  }

  #draw() {
    update(this.#header, this.#headerView());
    update(this.#figures, figuresView(this.#editor));
    update(this.#messages, messagesView(this.#editor));
    for (const part of this.#parts) part.draw();
  }

  #headerView() {
    const editor = this.#editor;
    const { route, work, step } = editor;
    const pins = route.places.filter((place) => pinOf(step.pins, place)).length;
    const findBest = `Find the best plan${pins ? ` with ${counted(pins, "pin")}` : ""}`;
    const [undone, redone] = [work.at > 0 ? step : null, work.steps[work.at + 1]];
    return [
      button("‹ Start", this.#goBack),
      html("div", { class: "title" }, [
        html("h1", { tabindex: -1, title: route.title }, route.title),
        html("p", {}, route.facts),
      ]),
      buttonIf(Boolean(undone), "Undo", () => editor.travel(-1), { title: undone?.label }),
      buttonIf(Boolean(redone), "Redo", () => editor.travel(1), { title: redone?.label }),
      buttonIf(!isToday(step), "Back to today", () => editor.edit(TODAY, "Back to today")),
      buttonIf(!editor.search, findBest, () => editor.findBest(), { class: "primary" }),
      button(`Compare${work.kept.length ? ` (${work.kept.length})` : ""}`, () => this.#compare()),
      button("Download", () => this.#download()),
    ];
  }

  #compare() {
    const close = () => this.#dialog.close();
    this.#dialog.open("Plans side by side", () => compareView(this.#editor, close));
  }

  #download() {
    const downloads = new Downloads(this.#editor, () => this.#dialog.draw());
    this.#dialog.open("Download", () => downloads.view());
  }

  #showDetails() {
    const editor = this.#editor;
    this.#dialog.open("All figures and notes", () =>
      editor.freshAnswer ? detailsView(editor, editor.freshAnswer) : ["There are no figures yet."],
    );
  }

  /** @param {KeyboardEvent} event a field that is being typed in keeps its own undo */
  #onKey(event) {
    const isTyping = event.target instanceof HTMLInputElement && event.target.type !== "checkbox";
    const key = event.key.toLowerCase();
    const isTravel = (event.ctrlKey || event.metaKey) && (key === "z" || key === "y");
    if (!isTravel || isTyping || this.#dialog.element.open) return;
    event.preventDefault();
    this.#editor.travel(key === "y" || event.shiftKey ? 1 : -1);
  }
}
