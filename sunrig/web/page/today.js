// The day's energy, against the reference, and its power so far.

import { get, periodQuery } from "./api.js";
import { timeChart } from "./chart.js";
import { bar, byId, html, show } from "./dom.js";
import { dateOf, HOUR, MINUTE, quantity, SECOND } from "./format.js";
import { isLogging, isLost, scanMs, state, withRole } from "./state.js";

const CHART_EVERY_MS = 15 * SECOND;
const LEAST_TO_COMPARE_WH = 0.1;
let chartedAt = -Infinity;

export function drawToday() {
  const powers = withRole("power", "heat");
  byId("today-card").hidden = !powers.length || !state.status.time;
  if (byId("today-card").hidden) return;
  const totals = state.today.collectors;
  const energyOf = ({ role, collector }) =>
    totals[collector]?.[role === "power" ? "electric_wh" : "thermal_wh"];
  const most = Math.max(...powers.map((channel) => energyOf(channel) ?? 0)) || 1;
  show(byId("today-title"), isLogging() ? "Today" : dateOf(scanMs()));
  show(byId("energy"),
    state.rig.collectors.map((collector) => comparison(collector, totals)),
    powers.map((channel, n) =>
      bar(labelOf(channel), quantity(energyOf(channel), "Wh"), (energyOf(channel) ?? 0) / most, `s${n % 8}`)));
  if (performance.now() - chartedAt > CHART_EVERY_MS && !isLost()) drawChart(powers);
}

const labelOf = ({ role, collector }) => `${collector} ${role === "power" ? "electricity" : "heat"}`;

function comparison({ name, reference }, totals) {
  const [own, other] = [name, reference].map((each) => totals[each]?.electric_wh);
  if (own == null || !(other > LEAST_TO_COMPARE_WH)) return null;
  const gain = 100 * (own / other - 1);
  return html("p", { class: "state" },
    html("strong", {}, `${name} is ${Math.abs(gain).toFixed(1)} % ${gain < 0 ? "below" : "above"} ${reference}`),
    html("span", { class: "hint" }, "In electricity, as logged. The report corrects for size."));
}

async function drawChart(powers) {
  chartedAt = performance.now();
  const { from_ms: midnight, sun_path: path } = state.today;
  const dawn = path.find((point) => point.elevation > 0)?.time_ms ?? Infinity;
  const since = scanMs() > dawn ? Math.max(dawn - HOUR / 2, midnight) : midnight;
  const query = { ...periodQuery([since, scanMs() + SECOND]), channel: powers.map((c) => c.name) };
  const reply = await get("history", { ...query, points: 300 }).catch(() => null);
  if (!reply) return;
  const series = powers.map((channel) => ({ name: channel.name, ...reply.channels[channel.name] }));
  // A rig that has just started would otherwise have its line in the last pixel.
  const first = Math.min(...series.map(({ points }) => points[0]?.[0] ?? reply.to_ms));
  const period = [first, Math.max(reply.to_ms, first + 2 * MINUTE)];
  const chart = timeChart({ series, unit: "W", period, height: 130 }, byId("today-chart").clientWidth);
  byId("today-chart").replaceChildren(chart);
}
