// Shows the start or a route, and goes from one to the other.

/** @import { Question } from "./types.js" */

import { Editor } from "./route/editor.js";
import { RouteScreen } from "./route/screen.js";
import { savedPlace, savePlace } from "./saved.js";
import { call, connection, failureOf } from "./server.js";
import { StartScreen } from "./start/screen.js";
import { Start } from "./start/start.js";

const root = /** @type {HTMLElement} */ (document.getElementById("screen"));
const place = savedPlace();
/** @type {Start | Editor | null} */
let current = null;

/** @param {Question | null} trouble why a route could not be shown */
function showStart(trouble = null) {
  current?.leave();
  const start = new Start(place.choice, { save: () => savePlace(place), open: showRoute });
  current = start;
  new StartScreen(root, start);
  start.begin(trouble);
}

/**
 * @param {string} routeId
 * @param {AbortSignal} [signal]
 */
async function showRoute(routeId, signal) {
  const route = await call(`/page/routes/${routeId}`, undefined, signal);
  current?.leave();
  place.routeId = routeId;
  savePlace(place);
  const editor = new Editor(routeId, route);
  current = editor;
  new RouteScreen(root, editor, () => {
    place.routeId = null;
    savePlace(place);
    showStart();
  });
  editor.begin();
}

async function showSavedPlace() {
  try {
    if (place.routeId) await showRoute(place.routeId);
    else showStart();
  } catch (error) {
    const failure = failureOf(error);
    if (failure && !failure.isStopped) {
      place.routeId = null;
      showStart(failure.question);
    }
  }
}

connection.addEventListener("back", () => (current ? current.resume() : showSavedPlace()));
// A file that is dropped beside its place would otherwise take the page's.
for (const kind of ["dragover", "drop"]) {
  addEventListener(kind, (event) => event.preventDefault());
}
addEventListener("drop", (event) => {
  if (current instanceof Start) current.takeFiles([...(event.dataTransfer?.files ?? [])]);
});
showSavedPlace();
