// Draws the start: a place for files, and then what they hold.

/** @import { Upload } from "../types.js" */
/** @import { Start } from "./start.js" */

import { button, html, inputOf, update } from "../dom.js";
import { counted } from "../format.js";
import { forgetWork, savedWorks } from "../saved.js";
import { questionView, readingForm } from "./questions.js";
import { routesView } from "./routes.js";
import { whenView } from "./when.js";

export class StartScreen {
  #start;
  #main = html("main", { class: "start" });
  /** @type {object | null} */
  #shownTrouble = null;

  /**
   * @param {HTMLElement} root
   * @param {Start} start
   */
  constructor(root, start) {
    this.#start = start;
    document.title = "limitedstop";
    const logo = html("img", { src: "/static/icon.svg", alt: "", width: 28, height: 28 });
    const heading = html("h1", { tabindex: -1 }, "limitedstop");
    const wasShown = root.querySelector("main") !== null;
    root.replaceChildren(html("header", { class: "top" }, logo, heading), this.#main);
    if (wasShown) heading.focus();
    start.onChange = () => this.#draw();
  }

  #draw() {
    const start = this.#start;
    const hasBoth = start.choice.table && start.choice.feed;
    const focused = document.activeElement;
    update(this.#main, hasBoth ? this.#choosing() : this.#welcome());
    const trouble = start.question ?? start.doubted;
    if (trouble && trouble !== this.#shownTrouble) {
      document.getElementById("trouble")?.focus();
    } else if (focused instanceof HTMLElement && !focused.isConnected) {
      this.#focusAgain(focused);
    }
    this.#shownTrouble = trouble;
  }

  /** @param {HTMLElement} gone as a route's button is when the ranking moves its row */
  #focusAgain(gone) {
    const buttons = [...this.#main.querySelectorAll("button")];
    buttons.find((each) => each.textContent === gone.textContent)?.focus({ preventScroll: true });
  }

  #welcome() {
    const start = this.#start;
    return html(
      "div",
      { class: "welcome", "data-key": "welcome" },
      html("h2", {}, "What could this route's buses do better?"),
      html(
        "p",
        { class: "lead" },
        "Find the limited-stop service, short turn or stop closures that save riders most time " +
          "with the buses that you have. Then bargain stop by stop, and see what each choice costs.",
      ),
      html(
        "div",
        { class: "drop" },
        html("p", {}, html("b", {}, wantedOf(start.choice))),
        this.#fileList(),
        this.#chooser("Choose files"),
        html("p", { class: "hint" }, "Or a saved request. Your files are read on this computer."),
      ),
      this.#status(),
      html("p", { "data-key": "example" }, "No files at hand? ", [
        button("Open the example", () => start.openExample()),
      ]),
      this.#earlierWork(),
    );
  }

  #choosing() {
    const start = this.#start;
    const { holdings } = start;
    const files = html(
      "section",
      { class: "card", "aria-labelledby": "files" },
      html("h2", { id: "files" }, "Files"),
      this.#fileList(),
      html("div", { class: "row" }, this.#chooser("Replace"), [
        button("Start again", () => start.forgetFiles()),
      ]),
    );
    return html(
      "div",
      { class: "choosing", "data-key": "choosing" },
      html(
        "div",
        {},
        files,
        holdings && whenView(start, holdings),
        start.form.length > 0 && readingForm(start),
        this.#earlierWork(),
      ),
      html(
        "div",
        {},
        this.#status(),
        holdings?.doubts.map((doubt) => questionView(start, doubt)),
        holdings && holdings.routes.length > 0 && routesView(start, holdings),
      ),
    );
  }

  #fileList() {
    /** @type {[string, Upload | null, string][]} */
    const files = [
      ["Counts", this.#start.choice.table, "a spreadsheet, CSV or Parquet file"],
      ["Feed", this.#start.choice.feed, "GTFS, as a zip"],
    ];
    const items = files.map(([kind, upload, wanted]) =>
      html("li", {}, html("b", {}, `${kind}: `), [
        upload ? `${upload.name} ✓` : html("span", { class: "muted" }, wanted),
      ]),
    );
    return html("ul", { class: "files" }, items);
  }

  /** @param {string} label */
  #chooser(label) {
    const onchange = (/** @type {Event} */ event) => {
      const input = inputOf(event);
      this.#start.takeFiles([...(input.files ?? [])]);
      input.value = "";
    };
    const input = html("input", { type: "file", multiple: true, class: "unseen", onchange });
    return html("label", { class: "button" }, label, input);
  }

  #status() {
    const start = this.#start;
    const { activity, question, doubted } = start;
    const working = activity && [
      html("progress", { "aria-label": activity }),
      html("span", {}, activity),
      button("Cancel", () => start.cancel()),
    ];
    return html(
      "div",
      { class: "status", "data-key": "status" },
      html("div", { role: "status", class: "working" }, working),
      question && this.#trouble(headingOf(question), [questionView(start, question)]),
      doubted &&
        this.#trouble("Before you go on", [
          ...doubted.doubts.map((doubt) => questionView(start, doubt)),
          button("Go on as it is", () => start.openKnown(doubted.id), { class: "primary" }),
        ]),
    );
  }

  /**
   * @param {string} heading
   * @param {HTMLElement[]} content
   */
  #trouble(heading, content) {
    const start = this.#start;
    return html(
      "section",
      { class: "card trouble", id: "trouble", tabindex: -1, "aria-labelledby": "trouble-heading" },
      html("h2", { id: "trouble-heading" }, heading),
      content,
      Boolean(start.holdings?.routes.length) && button("Back", () => start.dismiss()),
    );
  }

  #earlierWork() {
    const works = savedWorks();
    const items = works.map(([routeId, work]) => {
      const kept = work.kept.length ? `, ${counted(work.kept.length, "kept plan")}` : "";
      const when = new Date(work.savedAt ?? 0).toLocaleString([], {
        dateStyle: "medium",
        timeStyle: "short",
      });
      const forget = () => {
        if (confirm(`Forget your work on ${work.title}?`)) forgetWork(routeId);
        this.#draw();
      };
      return html(
        "li",
        {},
        button(work.title, () => this.#start.openKnown(routeId), { class: "link" }),
        button("Forget", forget, { class: "small", "aria-label": `Forget ${work.title}` }),
        html("span", { class: "hint" }, `${work.facts}${kept}. Last open ${when}`),
      );
    });
    return (
      works.length > 0 &&
      html(
        "section",
        { class: "card earlier", "aria-labelledby": "earlier", "data-key": "earlier" },
        html("h2", { id: "earlier" }, "Your earlier work"),
        html("ul", {}, items),
      )
    );
  }
}

/** @param {import("../types.js").Choice} choice */
function wantedOf({ table, feed }) {
  if (table) return "Now drop in the feed";
  return feed ? "Now drop in the counts" : "Drop your counts and your GTFS feed here";
}

/** @param {import("../types.js").Question} question */
function headingOf({ options, controls }) {
  return options.length || controls.length ? "A question about your files" : "That did not work";
}
