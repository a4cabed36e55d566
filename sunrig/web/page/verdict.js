// Is all well? The worst thing comes first, and the rest are listed under it.

import { byId, html, show, svg } from "./dom.js";
import { dateOf, lasting, sentence, timeOfDay } from "./format.js";
import { order } from "./session.js";
import {
  isBlind, isHarmless, isLogging, isLost, isOverdue, scanAgeMs, scanMs, silentMs, state,
} from "./state.js";

const SIGNS = {
  alarm: "M15 3 28 26H2zM15 12v6M15 22v.1",
  caution: "M15 3a12 12 0 1 0 .1 0zM15 9v7M15 21v.1",
  idle: "M15 3a12 12 0 1 0 .1 0zM12 10v10M18 10v10",
  well: "M15 3a12 12 0 1 0 .1 0zM9.5 15.5l4 4 7-8",
};
const LEVELS = Object.keys(SIGNS);
export const DAEMONS = { acquire: "Acquisition", track: "Tracking", stream: "Streaming", web: "Page" };

const finding = (level, headline, detail) => ({ level, headline, detail });

function* findings() {
  if (state.problem) return yield finding("alarm", "No readings", state.problem);
  if (byId("login").open && !state.status) return yield finding("idle", "Log in to see the rig");
  if (isLost()) {
    const detail = `Nothing has been heard for ${lasting(silentMs())}. The rig may still be running.`;
    return yield finding("alarm", "No connection", detail);
  }
  if (!state.status) return yield finding("idle", "Connecting");
  yield* ofDaemons();
  const { alarms, protection, readings } = state.status;
  for (const { name, text } of alarms) yield finding("alarm", `Alarm: ${name}`, text);
  if (protection && protection.action !== "track") {
    const headline = protection.action === "stow" ? "Stowed for safety" : "Off the sun for safety";
    const canMove = state.rig.tracker?.motors;
    yield finding("caution", canMove ? headline : "Protection", `${sentence(protection.reason)}.`);
  }
  yield* ofHolds();
  const flagged = Object.entries(readings).filter(([, r]) => !isHarmless(r.flag) && r.flag !== "input");
  if (flagged.length && isLogging()) {
    const headline = flagged.length > 1 ? `${flagged.length} bad readings` : "A bad reading";
    yield finding("caution", headline, flagged.map(([name, r]) => `${name} (${r.flag})`).join(", "));
  }
}

function* ofDaemons() {
  const { daemons, time, source } = state.status;
  const last = time && `${dateOf(scanMs())}, ${timeOfDay(scanMs())}`;
  for (const name of state.rig.daemons) {
    const wasAllStopped = daemons[name] === "stopped" && (!isLogging() || !time);
    if (daemons[name] === "running" || wasAllStopped) continue;
    const detail = `The daemon "sunrig ${name}" is not working. See its log.`;
    yield finding("alarm", `${DAEMONS[name]} is ${daemons[name]}`, detail);
  }
  if (!time) {
    const advice = isLogging() ? "The first scan is on its way." : 'Start the rig with "sunrig run".';
    yield finding("idle", "No readings yet", advice);
  } else if (isOverdue()) {
    yield finding("alarm", "The scans have stopped", `The last was at ${last}.`);
  } else if (source === "import" && !isLogging()) {
    yield finding("idle", "Imported readings", `Nothing here is live. The last is from ${last}.`);
  } else if (daemons.acquire === "stopped") {
    yield finding("caution", "Not logging", `Nothing here is live. The last scan is from ${last}.`);
  }
}

/** A stow that was forgotten would cost a sunny day. */
function* ofHolds() {
  const { tracker, pump } = state.status;
  if (tracker?.reason.endsWith("by the operator") && state.rig.tracker?.mode !== "manual") {
    yield finding("caution", "Not tracking", `${sentence(tracker.reason)}. Resume is under Control.`);
  }
  if (pump?.reason === "the operator asked") {
    yield finding("caution", `The pump is held ${pump.on ? "on" : "off"}`, "Auto is under Control.");
  }
}

/** Returns the headline. */
export function drawVerdict() {
  const found = [...findings()].sort((a, b) => LEVELS.indexOf(a.level) - LEVELS.indexOf(b.level));
  const [worst = finding("well", "All is well"), ...others] = found;
  const isLive = state.status?.time && isLogging() && !isBlind();
  const isLatched = !isLost() && state.status?.alarms.some((alarm) => alarm.latched);
  byId("verdict").className = worst.level;
  show(byId("verdict"),
    html("p", { class: "headline" },
      svg("svg", { class: "sign", viewBox: "0 0 30 30" }, svg("path", { d: SIGNS[worst.level] })),
      worst.headline,
      isLive && html("span", { class: "age", "aria-hidden": true }, `${lasting(scanAgeMs())} ago`)),
    worst.detail && html("p", {}, worst.detail),
    others.map(({ headline, detail }) => html("p", {}, html("b", {}, `${headline}. `), detail)),
    isLatched && html("button", { onclick: () => order("reset") }, "Reset"));
  return worst.headline;
}
