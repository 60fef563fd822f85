// A dialog over the route, whose content follows the editor while it is open.

/** @import { Child } from "../dom.js" */

import { button, html, update } from "../dom.js";

export class Dialog {
  element = html("dialog", { "aria-labelledby": "dialog-heading" });
  #heading = "";
  /** @type {() => Child[]} */
  #content = () => [];

  /**
   * @param {string} heading
   * @param {() => Child[]} content
   */
  open(heading, content) {
    this.#heading = heading;
    this.#content = content;
    this.element.replaceChildren();
    this.#fill();
    this.element.showModal();
  }

  close() {
    this.element.close();
  }

  draw() {
    if (this.element.open) this.#fill();
  }

  #fill() {
    const attributes = { class: "content", tabindex: 0, role: "group" };
    update(
      this.element,
      html("div", { class: "row" }, [
        html("h2", { id: "dialog-heading" }, this.#heading),
        button("Close", () => this.close()),
      ]),
      html("div", { ...attributes, "aria-labelledby": "dialog-heading" }, this.#content()),
    );
  }
}
