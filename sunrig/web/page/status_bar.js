// The status bar. The most severe condition is its headline, and the others are listed below.

import { byId, html, show, svg } from "./dom.js";
import { dateOf, duration, sentence, timeOfDay } from "./format.js";
import { sendCommand } from "./session.js";
import {
  isDisconnected, isHarmless, isLogging, isOverdue, isStale, replyAgeMs, scanAgeMs, scanMs, state,
} from "./state.js";

const ICONS = {
  alarm: "M15 3 28 26H2zM15 12v6M15 22v.1",
  caution: "M15 3a12 12 0 1 0 .1 0zM15 9v7M15 21v.1",
  idle: "M15 3a12 12 0 1 0 .1 0zM12 10v10M18 10v10",
  ok: "M15 3a12 12 0 1 0 .1 0zM9.5 15.5l4 4 7-8",
};
const LEVELS = Object.keys(ICONS);
export const DAEMONS = { acquire: "Acquisition", track: "Tracking", stream: "Streaming", web: "Dashboard" };

const condition = (level, headline, detail) => ({ level, headline, detail });

function* conditions() {
  if (state.problem) return yield condition("alarm", "No readings", state.problem);
  if (byId("login").open && !state.status) return yield condition("idle", "Log in to see the rig");
  if (isDisconnected()) {
    const detail = `The rig has not answered for ${duration(replyAgeMs())}. The rig may still be running.`;
    return yield condition("alarm", "No connection", detail);
  }
  if (!state.status) return yield condition("idle", "Connecting");
  yield* daemonConditions();
  const { alarms, protection, readings } = state.status;
  for (const { name, text } of alarms) yield condition("alarm", `Alarm: ${name}`, text);
  if (protection && protection.action !== "track") {
    const headline = protection.action === "stow" ? "Stowed for safety" : "Off-sun for safety";
    const canMove = state.rig.tracker?.motors;
    yield condition("caution", canMove ? headline : "Protection", `${sentence(protection.reason)}.`);
  }
  yield* manualOverrides();
  const flagged = Object.entries(readings).filter(([, r]) => !isHarmless(r.flag) && r.flag !== "input");
  if (flagged.length && isLogging()) {
    const headline = flagged.length > 1 ? `${flagged.length} bad readings` : "A bad reading";
    yield condition("caution", headline, flagged.map(([name, r]) => `${name} (${r.flag})`).join(", "));
  }
}

function* daemonConditions() {
  const { daemons, time, source } = state.status;
  const last = time && `${dateOf(scanMs())}, ${timeOfDay(scanMs())}`;
  for (const name of state.rig.daemons) {
    const wasAllStopped = daemons[name] === "stopped" && (!isLogging() || !time);
    if (daemons[name] === "running" || wasAllStopped) continue;
    const detail = `The daemon "sunrig ${name}" is not working. See its log.`;
    yield condition("alarm", `${DAEMONS[name]} is ${daemons[name]}`, detail);
  }
  if (!time) {
    const advice = isLogging() ? "Waiting for the first scan." : 'Start the rig with "sunrig run".';
    yield condition("idle", "No readings yet", advice);
  } else if (isOverdue()) {
    yield condition("alarm", "The scans have stopped", `The last was at ${last}.`);
  } else if (source === "import" && !isLogging()) {
    yield condition("idle", "Imported readings", `They are not live. The last is from ${last}.`);
  } else if (daemons.acquire === "stopped") {
    yield condition("caution", "Not logging", `These readings are not live. The last scan is from ${last}.`);
  }
}

/** These are cautions because a forgotten override, such as a stow, can waste a day of data. */
function* manualOverrides() {
  const { tracker, pump } = state.status;
  if (tracker?.manual && state.rig.tracker?.mode !== "manual") {
    yield condition("caution", "Not tracking", `${sentence(tracker.reason)}. Press Resume in Control.`);
  }
  if (pump?.manual) {
    yield condition("caution", `The pump is manually ${pump.on ? "on" : "off"}`, "Press Auto in Control.");
  }
}

/** Returns the headline. */
export function drawStatusBar() {
  const found = [...conditions()].sort((a, b) => LEVELS.indexOf(a.level) - LEVELS.indexOf(b.level));
  const [worst = condition("ok", "All is well"), ...others] = found;
  const isLive = state.status?.time && isLogging() && !isStale();
  const isLatched = !isDisconnected() && state.status?.alarms.some((alarm) => alarm.latched);
  byId("status-bar").className = worst.level;
  show(byId("status-bar"),
    html("p", { class: "headline" },
      svg("svg", { class: "sign", viewBox: "0 0 30 30" }, svg("path", { d: ICONS[worst.level] })),
      worst.headline,
      isLive && html("span", { class: "age", "aria-hidden": true }, `${duration(scanAgeMs())} ago`)),
    worst.detail && html("p", {}, worst.detail),
    others.map(({ headline, detail }) => html("p", {}, html("b", {}, `${headline}. `), detail)),
    isLatched && html("button", { onclick: () => sendCommand("reset") }, "Reset"));
  return worst.headline;
}
