// The banner of a simulated rig, with its speed and its faults.

import { byId, html, option, show, toggle } from "./dom.js";
import { dayOf, sentence, timeOfDay } from "./format.js";
import { sendCommand } from "./session.js";
import { state } from "./state.js";

const SPEEDS = [1, 2, 5, 10, 30, 120];
// Beyond this the daemons, which run in real time, cannot keep up on a laptop.
const MAX_SCANS_PER_S = 10;

const setFault = (fault, target, active) => sendCommand("simulator/fault", { fault, target, active });

function drawTargets() {
  const kind = state.simulator?.faults.find(({ fault }) => fault === byId("fault-kind").value);
  show(byId("fault-target"), (kind?.targets ?? []).map((target) => option(target)));
}

export function drawSimulator() {
  const { simulator } = state;
  byId("simulator").hidden = !state.rig.has_simulator && state.status.source !== "simulator";
  byId("simulator").inert = !simulator;
  if (!simulator) {
    byId("simulator").open = false;
    return show(byId("sim-speed"), "These are not real readings");
  }
  const { speed, start_ms: start, faults, active } = simulator;
  const count = active.length ? `, ${active.length} ${active.length > 1 ? "faults" : "fault"}` : "";
  show(byId("sim-speed"), `${speed}× from ${dayOf(start)} ${timeOfDay(start).slice(0, 5)}${count}`);
  const speeds = SPEEDS.filter((each) => each <= MAX_SCANS_PER_S * state.rig.scan_interval_s);
  show(byId("speeds"), [...new Set([...speeds, speed])].sort((a, b) => a - b).map((each) =>
    toggle(`${each}×`, each === speed, () => sendCommand("simulator/speed", { speed: each }))));
  show(byId("faults"), faults.filter(({ targets }) => !targets.length).map(({ fault, effect }) => {
    const isActive = active.some((each) => each.fault === fault);
    return toggle(fault, isActive, () => setFault(fault, "", !isActive), sentence(effect));
  }));
  show(byId("fault-kind"), faults.filter(({ targets }) => targets.length).map(({ fault }) => option(fault)));
  drawTargets();
  show(byId("active-faults"), active.map(({ fault, target }) =>
    html("button", { onclick: () => setFault(fault, target, false) }, `Clear ${fault} ${target}`.trim())));
}

byId("fault-kind").onchange = drawTargets;
byId("sensor-fault").onsubmit = (event) => {
  event.preventDefault();
  setFault(byId("fault-kind").value, byId("fault-target").value, true);
};
