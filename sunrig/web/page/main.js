// Ask the rig every second, and draw the view that the address names.

import { keepToken } from "./api.js";
import { drawControl } from "./control.js";
import { byId, html, show } from "./dom.js";
import { dateOf, SECOND, timeOfDay } from "./format.js";
import { drawHistory } from "./history.js";
import { drawNow } from "./now.js";
import { askToLogIn, checkSession } from "./session.js";
import { drawSimulator } from "./simulator.js";
import { isBlind, isLogging, refresh, scanMs, state } from "./state.js";
import { drawVerdict } from "./verdict.js";

const VIEWS = { now: drawNow, history: drawHistory, control: drawControl };
let mayLook = false;

function draw() {
  const name = state.rig?.name ?? "sunrig";
  // A hidden page asks nothing, so its tab can say neither that all is well nor that it is not.
  document.title = document.hidden ? name : `${drawVerdict()} · ${name}`;
  if (document.hidden || !state.status) return;
  const view = Object.keys(VIEWS).find((each) => location.hash === `#${each}`) ?? "now";
  for (const link of document.querySelectorAll("nav a")) {
    const isShown = link.hash === `#${view}`;
    link.ariaCurrent = isShown ? "page" : null;
    byId(link.hash.slice(1)).hidden = !isShown;
  }
  const hasTime = state.status.time && !isBlind();
  show(byId("name"), name);
  show(byId("time"), hasTime && [
    html("span", { class: "date" }, `${dateOf(scanMs())}, `), timeOfDay(scanMs()),
  ]);
  document.body.classList.toggle("stale", isBlind() || !isLogging());
  document.body.classList.toggle("blind", isBlind());
  drawSimulator();
  VIEWS[view]();
}

/** The link that `sunrig run` prints holds a token, which must not stay in the address bar. */
function takeToken() {
  const token = location.hash.match(/^#token=([\w-]+)$/)?.[1];
  if (!token) return;
  keepToken(token);
  history.replaceState(null, "", location.pathname);
  mayLook = false;
}

async function poll() {
  try {
    mayLook ||= (await checkSession()) || (await askToLogIn());
    if (mayLook) await refresh();
  } catch (error) {
    if (error.status === 401) mayLook = false;
    state.problem = error.status ? error.message : "";
  }
}

addEventListener("hashchange", () => {
  takeToken();
  draw();
  scrollTo(0, 0);
});
takeToken();
setInterval(draw, SECOND); // apart from the polling, so that ages go on while a request hangs
for (;;) {
  const pause = new Promise((resolve) => setTimeout(resolve, SECOND));
  await poll();
  requestAnimationFrame(draw);
  await pause;
  await new Promise(requestAnimationFrame); // which waits while the page is hidden
}
