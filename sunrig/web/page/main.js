// Poll the rig every second, and draw the view that the URL's fragment selects.

import { saveToken } from "./api.js";
import { drawControl } from "./control.js";
import { byId, html, show } from "./dom.js";
import { dateOf, SECOND, timeOfDay } from "./format.js";
import { drawHistory } from "./history.js";
import { drawNow } from "./now.js";
import { askToLogIn, checkSession } from "./session.js";
import { drawSimulator } from "./simulator.js";
import { isLogging, isStale, refresh, scanMs, state } from "./state.js";
import { drawStatusBar } from "./status_bar.js";

const VIEWS = { now: drawNow, history: drawHistory, control: drawControl };
let mayView = false;

function draw() {
  const name = state.rig?.name ?? "sunrig";
  // A hidden tab does not poll, so its title must not show a status that may be out of date.
  document.title = document.hidden ? name : `${drawStatusBar()} · ${name}`;
  if (document.hidden || !state.status) return;
  const view = Object.keys(VIEWS).find((each) => location.hash === `#${each}`) ?? "now";
  for (const link of document.querySelectorAll("nav a")) {
    const isShown = link.hash === `#${view}`;
    link.ariaCurrent = isShown ? "page" : null;
    byId(link.hash.slice(1)).hidden = !isShown;
  }
  const hasTime = state.status.time && !isStale();
  show(byId("name"), name);
  show(byId("time"), hasTime && [
    html("span", { class: "date" }, `${dateOf(scanMs())}, `), timeOfDay(scanMs()),
  ]);
  document.body.classList.toggle("not-live", isStale() || !isLogging());
  document.body.classList.toggle("stale", isStale());
  drawSimulator();
  VIEWS[view]();
}

/** The link that `sunrig run` prints contains a token, which must not stay in the address bar. */
function takeToken() {
  const token = location.hash.match(/^#token=([\w-]+)$/)?.[1];
  if (!token) return;
  saveToken(token);
  history.replaceState(null, "", location.pathname);
  mayView = false;
}

async function poll() {
  try {
    mayView ||= (await checkSession()) || (await askToLogIn());
    if (mayView) await refresh();
  } catch (error) {
    if (error.status === 401) mayView = false;
    state.problem = error.status ? error.message : "";
  }
}

addEventListener("hashchange", () => {
  takeToken();
  draw();
  scrollTo(0, 0);
});
takeToken();
setInterval(draw, SECOND); // separate from polling, so that ages update while a request hangs
for (;;) {
  const pause = new Promise((resolve) => setTimeout(resolve, SECOND));
  await poll();
  requestAnimationFrame(draw);
  await pause;
  await new Promise(requestAnimationFrame); // which waits while the tab is hidden
}
