// The control view. It only sends commands: the daemons validate them.

import { get, periodQuery } from "./api.js";
import { trackerState } from "./dial.js";
import { byId, drawEvents, html, show } from "./dom.js";
import { DAY, duration, SECOND, sentence } from "./format.js";
import { pumpState } from "./water.js";
import { clockState } from "./now.js";
import { sendCommand } from "./session.js";
import { isLogging, isStale, scanMs, state } from "./state.js";

const NOTES_SHOWN = 5;
const CLOCK_TOLERANCE_MS = 10 * SECOND;
const NOTES_EVERY_MS = 30 * SECOND; // other operators may add notes
let notesLoadedAt = -Infinity;

function jogs({ mount, motors }) {
  const first = mount === "east-west" ? ["To the pole", "To the equator"] : ["East", "West"];
  const second = motors > 1 ? [["Down", [0, -1]], ["Up", [0, 1]]] : [];
  return [[first[0], [-1]], [first[1], [1]], ...second].map(([label, signs]) => {
    const by = () => signs.map((sign) => sign * byId("jog-step").value);
    return html("button", { onclick: () => sendCommand("tracker", { action: "jog", by: by() }) }, label);
  });
}

function clockText() {
  const aheadMs = scanMs() + state.status.age_s * SECOND - Date.now();
  const allowedMs = CLOCK_TOLERANCE_MS + state.rig.scan_interval_s * SECOND;
  const differs = isLogging() && !isStale() && !state.simulator && Math.abs(aheadMs) > allowedMs;
  const how = `It is ${duration(Math.abs(aheadMs))} ${aheadMs > 0 ? "ahead of" : "behind"} this device.`;
  return [html("strong", {}, sentence(clockState(state.status))), differs && how];
}

async function loadNotes() {
  notesLoadedAt = performance.now();
  const period = [scanMs() - 31 * DAY, Math.min(Math.max(scanMs(), Date.now()) + DAY, scanMs() + 3000 * DAY)];
  const found = await get("events", { ...periodQuery(period), kind: "note" }).catch(() => null);
  if (found) drawEvents(byId("notes"), { events: found.events.slice(0, NOTES_SHOWN) }, "No recent notes.");
}

export function drawControl() {
  const { tracker, pump } = state.rig;
  byId("tracker-control").hidden = !tracker?.motors;
  byId("pump-control").hidden = !pump;
  if (tracker?.motors) {
    show(byId("tracker-state"), trackerState());
    show(byId("jog"), jogs(tracker));
  }
  if (pump) show(byId("pump-state"), pumpState());
  show(byId("clock-state"), clockText());
  if (state.status.time && performance.now() - notesLoadedAt > NOTES_EVERY_MS) loadNotes();
}

for (const button of document.querySelectorAll("[data-tracker]")) {
  button.onclick = () => sendCommand("tracker", { action: button.dataset.tracker });
}
for (const button of document.querySelectorAll("[data-pump]")) {
  button.onclick = () => sendCommand("pump", { state: button.dataset.pump, for: byId("pump-for").value });
}
byId("reset").onclick = () => sendCommand("reset");
// The time is read only when the command is sent, which may be after a login.
byId("set-clock").onclick = () => sendCommand("clock", () => ({ time: new Date().toISOString() }));
byId("note").onsubmit = async (event) => {
  event.preventDefault();
  if (await sendCommand("note", { text: byId("note-text").value, time: byId("note-time").value || null })) {
    byId("note").reset();
    loadNotes();
  }
};
