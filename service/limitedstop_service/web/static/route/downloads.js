// The files that a planner takes away.

/** @import { Step } from "../types.js" */
/** @import { Editor } from "./editor.js" */

import { buttonIf, checkbox, html } from "../dom.js";
import { call, failureOf } from "../server.js";
import { listView } from "./panel.js";

const FILES = [
  { kind: "report", name: "The report", about: "One page to send on, with the map and who loses." },
  {
    kind: "timetable",
    name: "The timetable",
    about: "Every trip and its block, for a spreadsheet.",
  },
  { kind: "feed", name: "The feed", about: "Your GTFS feed with the plan's trips." },
  {
    kind: "request",
    name: "The request",
    about: "The route with this plan. It opens again here, and in limitedstop schedule.",
  },
];
const NO_FEED = "This needs the route's own feed. Drop that in together with the request.";

export class Downloads {
  #editor;
  #onChange;
  #isForced = false;
  /** @type {string[]} what became of the latest */
  #outcome = [];

  /**
   * @param {Editor} editor
   * @param {() => void} onChange
   */
  constructor(editor, onChange) {
    this.#editor = editor;
    this.#onChange = onChange;
  }

  view() {
    const { route, step, freshAnswer } = this.#editor;
    const withheld = freshAnswer?.isFinal ? freshAnswer.withheld : null;
    const items = FILES.map(({ kind, name, about }) => {
      const isPossible = kind !== "feed" || route.hasFeed;
      return html(
        "li",
        {},
        buttonIf(isPossible, name, () => this.#download(kind)),
        [
          html(
            "span",
            {},
            isPossible ? about + (kind === "request" ? searchOf(step) : "") : NO_FEED,
          ),
        ],
      );
    });
    const force = (/** @type {boolean} */ isForced) => {
      this.#isForced = isForced;
      this.#onChange();
    };
    return [
      html("ul", { class: "downloads" }, items),
      withheld !== null &&
        html(
          "div",
          { class: "question", "data-key": "withheld" },
          html("p", {}, `The timetable and the feed keep today's trips. ${withheld}`),
          checkbox("Write the plan into them all the same", this.#isForced, force),
        ),
      html(
        "div",
        { role: "status", id: "outcome", "data-key": "outcome" },
        listView(this.#outcome),
      ),
    ];
  }

  /** @param {string} kind */
  async #download(kind) {
    const { routeId, asked } = this.#editor;
    this.#report([`Writing the ${kind}…`]);
    try {
      const message = { kind, step: asked, isForced: this.#isForced };
      const { address, name, account } = await call(`/page/routes/${routeId}/downloads`, message);
      html("a", { href: address, download: name }).click();
      this.#report([`Downloaded ${name}.`, ...account]);
    } catch (error) {
      this.#report([`The ${kind} was not written. ${failureOf(error)?.message}`]);
    }
  }

  /** @param {string[]} outcome */
  #report(outcome) {
    this.#outcome = outcome;
    this.#onChange();
  }
}

/** @param {Step} step */
function searchOf({ search, settings, pins }) {
  if (!search) return "";
  const isSame =
    JSON.stringify([settings, pins]) === JSON.stringify([search.settings, search.pins]);
  const since = isSame ? "" : " Pins and rules that you have set since are not in it.";
  return ` It repeats the search that found the plan.${since}`;
}
