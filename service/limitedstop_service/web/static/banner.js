// Trouble that concerns the whole page.

import { html, update } from "./dom.js";

/** @type {Map<string, string>} */
const troubles = new Map();

/**
 * @param {"server" | "storage"} subject
 * @param {string | null} text null once the trouble is over
 */
export function showBanner(subject, text) {
  if (text === null) troubles.delete(subject);
  else troubles.set(subject, text);
  const banner = document.getElementById("banner");
  const paragraphs = [...troubles.values()].map((each) => html("p", {}, each));
  if (banner) update(banner, paragraphs);
}
