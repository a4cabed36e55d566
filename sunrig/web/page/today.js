// The day's energy, against the reference, and its power so far.

import { get, periodQuery } from "./api.js";
import { timeChart } from "./chart.js";
import { bar, byId, html, show } from "./dom.js";
import { dateOf, HOUR, quantity, SECOND } from "./format.js";
import { isDisconnected, isLogging, scanMs, state, upToNow, withRole } from "./state.js";

const CHART_EVERY_MS = 10 * SECOND;
let chartedAt = -Infinity;

export function drawToday() {
  const powers = withRole("power", "heat");
  byId("today-card").hidden = !powers.length || !state.status.time;
  if (byId("today-card").hidden) return;
  const totals = state.today.collectors;
  const energyOf = ({ role, collector }) =>
    totals[collector]?.[role === "power" ? "electric_wh" : "thermal_wh"];
  const largest = Math.max(...powers.map((channel) => energyOf(channel) ?? 0)) || 1;
  show(byId("today-title"), isLogging() ? "Today" : dateOf(scanMs()));
  show(byId("energy"),
    state.rig.collectors.map((collector) => comparison(collector, totals)),
    powers.map((channel, n) => {
      const wh = energyOf(channel);
      return bar(labelOf(channel), quantity(wh, "Wh"), (wh ?? 0) / largest, `s${n % 8}`);
    }));
  const isDue = performance.now() - chartedAt > CHART_EVERY_MS;
  if (isDue && !isDisconnected()) drawChart();
}

const labelOf = ({ role, collector }) => `${collector} ${role === "power" ? "electricity" : "heat"}`;

function comparison({ name, reference }, totals) {
  const gain = totals[name]?.gain_pct;
  if (gain == null) return null;
  const how = `${Math.abs(gain).toFixed(1)} % ${gain < 0 ? "below" : "above"}`;
  return html("p", { class: "state" },
    html("strong", {}, `${name} is ${how} ${reference}`),
    html("span", { class: "hint" }, "In electricity, while both were read"));
}

/** Heat is much larger than electric power, so it is drawn only if the rig measures no power. */
async function drawChart() {
  chartedAt = performance.now();
  const channel = withRole(withRole("power").length ? "power" : "heat").map(({ name }) => name);
  const dawn = state.today.sun_path.find((point) => point.elevation > 0)?.time_ms ?? Infinity;
  const period = upToNow(scanMs() > dawn ? dawn - HOUR / 2 : state.today.from_ms);
  const reply = await get("history", { ...periodQuery(period), channel, points: 300 }).catch(() => null);
  const width = byId("today-chart").clientWidth;
  if (!reply || !width) return;
  const series = channel.map((name) => ({ name, ...reply.channels[name] }));
  const chart = { series, unit: "W", period, height: 150, fromZero: true };
  byId("today-chart").replaceChildren(timeChart(chart, width));
}
