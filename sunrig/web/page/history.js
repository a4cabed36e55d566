// The history view: chosen channels over a period, with its events, curves and downloads.

import { download, get, periodQuery } from "./api.js";
import { timeChart } from "./chart.js";
import { drawCurves } from "./curves.js";
import { byId, drawEvents, html, option, show, toast, toggle } from "./dom.js";
import { dateOf, DAY, fromWall, HOUR, isoWall, MINUTE, SECOND } from "./format.js";
import { channelNamed, isDisconnected, isLogging, scanMs, state, upToNow, withRole } from "./state.js";

const PRESETS = { Hour: HOUR, Day: DAY, Week: 7 * DAY, Month: 31 * DAY, Year: 365 * DAY };
const CSV_ROWS = [
  ["", "Every scan"],
  ["1min", "1-minute means", MINUTE],
  ["15min", "15-minute means", 15 * MINUTE],
  ["1h", "Hourly means", HOUR],
];
const MAX_CSV_ROWS = 200000;
const [MIN_SPAN_MS, MAX_SPAN_MS] = [10 * SECOND, 3650 * DAY];
const REFRESH_MS = 10 * SECOND;

let preset = "Day"; // while there is one, the period follows the latest scan
let period, chosen, others = [], answers, loadedAt = -Infinity, isLoading = false, isOutdated = false;

const presetPeriod = () =>
  upToNow(preset === "Day" ? state.today.from_ms : scanMs() - PRESETS[preset]);

function defaultChannels() {
  const irradiance = withRole("poa_global", "dni", "ghi").slice(0, 1);
  const main = [...irradiance, ...withRole("power", "heat", "temp_cell")];
  return (main.length ? main : state.rig.channels.slice(0, 3)).map((channel) => channel.name);
}

function change(how) {
  how();
  byId("charts").ariaBusy = true;
  isOutdated = true;
  drawHistory();
}

function goTo([from, to]) {
  const half = Math.min(Math.max(to - from, MIN_SPAN_MS), MAX_SPAN_MS) / 2, middle = (from + to) / 2;
  change(() => ([preset, period] = [null, [middle - half, middle + half].map(Math.round)]));
}

const move = (fromShare, toShare) => () =>
  goTo([fromShare, toShare].map((share) => period[0] + share * (period[1] - period[0])));

/** One request at a time: the user can click faster than a Pi can answer. */
async function load() {
  [isLoading, isOutdated, loadedAt] = [true, false, performance.now()];
  const query = periodQuery(period);
  const points = Math.min(Math.max(Math.round(byId("charts").clientWidth / 2), 300), 1000);
  try {
    answers = {
      history: chosen.length ? await get("history", { ...query, channel: chosen, points }) : null,
      notes: (await get("events", { ...query, kind: "note" })).events.reverse(),
      events: await get("events", query),
      curves: await get("curves", query),
    };
    others = [...new Set([...others, ...(answers.history?.stored ?? [])])];
    drawAnswers();
  } catch (error) {
    toast(error.message, true);
  }
  isLoading = false;
  byId("charts").ariaBusy = isOutdated;
  drawHistory();
}

function drawAnswers() {
  const width = byId("charts").clientWidth;
  if (!answers || !width) return;
  const { history, notes, events, curves } = answers;
  const series = Object.entries(history?.channels ?? {}).map(([name, rest]) => ({ name, ...rest }));
  // One chart to a unit, but heat has its own, as it is much larger than the electric power.
  const kindOf = ({ name, unit }) => (channelNamed(name)?.role === "heat" ? "heat" : `in ${unit}`);
  const groups = [...new Set(series.map(kindOf))].map((kind) => series.filter((s) => kindOf(s) === kind));
  const shared = { period: [history?.from_ms, history?.to_ms], notes, onZoom: goTo };
  const height = groups.length > 1 ? 170 : 320;
  byId("charts").replaceChildren(...groups.map((group, n) =>
    timeChart({ ...shared, series: group, unit: group[0].unit, height, labelNotes: n === 0 }, width)));
  show(byId("chart-hint"),
    history?.time_trusted === false && html("b", { class: "warn" }, "Some of these times are unverified. "),
    "Drag across a chart to zoom. The band shows the minimum and maximum.");
  drawEvents(byId("events"), events, "Nothing happened in this period.");
  drawCurves(curves);
}

function drawChoices() {
  show(byId("presets"), Object.keys(PRESETS).map((name) =>
    toggle(name, name === preset, () => change(() => (preset = name)))));
  const flip = (name) => () =>
    change(() => (chosen = chosen.includes(name) ? chosen.filter((n) => n !== name) : [...chosen, name]));
  const names = new Set([...state.rig.channels.map(({ name }) => name), ...others]);
  show(byId("channels"), [...names].map((name) => toggle(name, chosen.includes(name), flip(name))));
  show(byId("chosen"), html("b", {}, "Channels and dates"), html("span", { class: "hint" },
    `${chosen.length} of ${names.size} channels, ${[...new Set(period.map(dateOf))].join(" to ")}`));
  ["from", "to"].map(byId).forEach((input, n) => {
    if (input !== document.activeElement) input.value = isoWall(period[n]).slice(0, 16);
  });
  const fits = (ms = state.rig.scan_interval_s * SECOND) => (period[1] - period[0]) / ms <= MAX_CSV_ROWS;
  show(byId("csv-interval"), CSV_ROWS.filter((row) => fits(row[2])).map((row) => option(...row)));
}

export function drawHistory() {
  byId("history").hidden ||= !state.status.time;
  if (byId("history").hidden) return;
  chosen ??= defaultChannels();
  if (preset) period = presetPeriod();
  drawChoices();
  const isGrowing = isLogging() && !isDisconnected() && period[1] > scanMs() - MINUTE;
  const isDue = (!answers || isGrowing) && performance.now() - loadedAt > REFRESH_MS;
  if (!isLoading && (isOutdated || isDue)) load();
}

function bindDownload(id, route, query) {
  const button = byId(id), label = button.textContent;
  button.onclick = async () => {
    Object.assign(button, { disabled: true, textContent: "Preparing…" });
    await download(route, { ...periodQuery(period), ...query() }).catch((e) => toast(e.message, true));
    Object.assign(button, { disabled: false, textContent: label });
  };
}

bindDownload("report", "report", () => ({}));
bindDownload("csv", "export", () => ({
  interval: byId("csv-interval").value || [],
  channel: byId("csv-channels").value === "chosen" ? chosen : [],
}));
byId("earlier").onclick = move(-0.5, 0.5);
byId("later").onclick = move(0.5, 1.5);
byId("zoom-in").onclick = move(0.25, 0.75);
byId("zoom-out").onclick = move(-0.5, 1.5);
byId("from").onchange = byId("to").onchange = () => {
  const inputs = ["from", "to"].map(byId);
  if (!inputs.every((input) => input.value && input.checkValidity())) return;
  const [from, to] = inputs.map((input) => fromWall(Date.parse(`${input.value}Z`)));
  goTo(from < to ? [from, to] : document.activeElement === inputs[1] ? [to - DAY, to] : [from, from + DAY]);
};
addEventListener("resize", drawAnswers);
