// The live view. Its parts follow from the channels' roles, so it suits any rig.

import { drawSky } from "./dial.js";
import { bar, byId, html, show } from "./dom.js";
import { duration, number, sentence } from "./format.js";
import { drawWater } from "./water.js";
import { isDisconnected, isHarmless, isUsable, isStale, reading, state, withRole } from "./state.js";
import { drawToday } from "./today.js";
import { DAEMONS } from "./status_bar.js";

const TILES = {
  Irradiance: ["poa_global", "dni", "ghi", "dhi"],
  Power: ["power"],
  Heat: ["heat"],
  Cells: ["temp_cell"],
  Panels: ["temp_back"],
  Weather: ["temp_air", "wind_speed", "relative_humidity"],
};
const LABELS = {
  poa_global: "in plane", dni: "direct", ghi: "global", dhi: "diffuse", temp_air: "air", wind_speed: "wind",
  relative_humidity: "humidity",
};
const CLOCK_SOURCES = { ntp: "synchronised by NTP", rtc: "set from the RTC", operator: "set by hand" };

export function drawNow() {
  const hasCells = withRole("temp_cell").length > 0;
  const tiles = Object.entries(TILES).filter(([title]) => title !== "Panels" || !hasCells);
  show(byId("tiles"), tiles.map(([title, roles]) => tile(title, withRole(...roles))), outputsTile());
  drawSky();
  drawWater();
  drawToday();
  drawExperiment();
  show(byId("readings"), state.rig.channels.map(row));
  show(byId("system"), [...system()].map(([label, text, tone]) =>
    html("div", {}, html("dt", {}, label), html("dd", { class: tone }, text))));
}

const unitOf = (unit) => html("span", { class: "unit" }, unit);

const badge = ({ flag, ageMs }) => [
  ageMs > 0 && html("span", { class: "flag harmless" }, `${duration(ageMs)} old`),
  flag && html("span", { class: isHarmless(flag) ? "flag harmless" : "flag" }, flag),
];

function tile(title, channels) {
  if (!channels.length) return null;
  const sharedUnit = channels.every(({ unit }) => unit === channels[0].unit) && channels[0].unit;
  const lines = channels.map((channel) => {
    const read = reading(channel);
    const label = [channel.collector, LABELS[channel.role]].filter(Boolean).join(" ");
    const isGood = isUsable(read.flag);
    return html("p", { class: "line", title: channel.name },
      html("span", { class: "name" }, label),
      html("span", { class: "figure" },
        isGood ? number(read.value, read.unit) : badge(read),
        isGood && !sharedUnit && [" ", unitOf(read.unit)]));
  });
  return html("section", { class: "card" }, html("h2", {}, title, sharedUnit && unitOf(sharedUnit)), lines);
}

function outputsTile() {
  const outputs = Object.entries(state.status.outputs);
  if (!outputs.length || isStale()) return null;
  return html("section", { class: "card" }, html("h2", {}, "Outputs"),
    outputs.map(([name, { reason }]) => html("p", { class: "state" }, html("b", {}, name), ` is ${reason}`)));
}

function row(channel) {
  const read = reading(channel);
  return html("div", { class: "reading", "data-channel": channel.name },
    html("span", {}, channel.name),
    html("span", { class: "figure" }, badge(read), number(read.value, read.unit), unitOf(read.unit)),
    read.why && read.flag !== "between" && html("span", { class: "hint" }, sentence(read.why)));
}

function drawExperiment() {
  const { experiment } = state.status;
  byId("experiment").hidden = !experiment;
  if (!experiment) return;
  const { name, done, total, step, doing } = experiment;
  const label = [html("b", {}, name), step && `, at ${step}`, `: ${doing}`];
  show(byId("experiment"),
    html("h2", {}, "Experiment"), bar(label, `${done} of ${total} trials`, done / total, "s0"));
}

export const clockState = ({ clock }) =>
  !clock ? "unknown" : clock.trusted ? CLOCK_SOURCES[clock.source] : "not synchronised";

function* system() {
  if (isDisconnected()) return yield ["Connection", "lost", "bad"];
  const { daemons, clock, backlog, disk_free_mb: freeMb } = state.status;
  for (const [name, condition] of Object.entries(daemons)) {
    if (condition === "stopped" && !state.rig.daemons.includes(name)) continue;
    yield [DAEMONS[name], condition, condition === "running" ? "good" : "bad"];
  }
  yield ["Clock", clockState(state.status), clock && !clock.trusted ? "bad" : ""];
  yield ["InfluxDB", backlog ? `${backlog.scans.toLocaleString("en")} scans to send` : "not in use"];
  if (backlog?.set_aside) yield ["Refused by InfluxDB", `${backlog.set_aside} lines`, "warn"];
  if (freeMb === null) return;
  const free = freeMb < 10240 ? `${freeMb} MB` : `${Math.round(freeMb / 1024)} GB`;
  yield ["Disk", `${free} free`, freeMb < state.rig.warn_free_mb ? "bad" : ""];
}
