// I-V curves: the latest few of a period, and any others that are picked.

import { frame, numberAxis } from "./axes.js";
import { byId, html, svg, toggle } from "./dom.js";
import { moment, quantity } from "./format.js";

const SHOWN_BY_DEFAULT = 3;
const picked = new Map();

function figures(curve) {
  const parts = [
    `${quantity(curve.pmp_w, "W")} at ${quantity(curve.vmp_v, "V")}`,
    `Isc ${quantity(curve.isc_a, "A")}`,
    `Voc ${quantity(curve.voc_v, "V")}`,
    `fill factor ${curve.fill_factor.toFixed(3)}`,
    curve.irradiance !== null && quantity(curve.irradiance, "W/m²"),
    curve.temp_cell !== null && quantity(curve.temp_cell, "°C"),
    curve.flag && `flagged ${curve.flag}`,
  ];
  return parts.filter(Boolean).join(", ");
}

export function drawCurves({ curves, more }) {
  byId("curves-card").hidden = !curves.length;
  if (!curves.length) return;
  const shown = curves.filter((curve, n) => picked.get(curve.time_ms) ?? n < SHOWN_BY_DEFAULT);
  const width = byId("curves").clientWidth;
  const upTo = (key, maxTicks) => numberAxis(0, Math.max(...curves.map((curve) => curve[key])), maxTicks);
  const { plot, x, y } = frame(width, 280, upTo("voc_v", width / 70), upTo("isc_a", 7));
  plot.append(...shown.map(({ points, vmp_v: volts, pmp_w: watts }, n) =>
    svg("g", { class: `s${n % 8}` },
      svg("path", { class: "mean", d: `M${points.map(([v, a]) => `${x(v)} ${y(a)}`).join("L")}` }),
      svg("circle", { class: "mean", cx: x(volts), cy: y(watts / volts), r: 5 }))));
  const pick = (curve) => () => {
    picked.set(curve.time_ms, !shown.includes(curve));
    drawCurves({ curves, more });
  };
  byId("curves").replaceChildren(
    html("p", { class: "hint" }, "Amps against volts. A ring marks the maximum power point."),
    plot,
    ...shown.map((curve, n) => html("p", { class: "legend" },
      html("span", { class: `key s${n % 8}` },
        html("b", {}, `${curve.collector}, ${moment(curve.time_ms)}: `), figures(curve)))),
    html("div", { class: "row chips" },
      curves.map((curve) => toggle(moment(curve.time_ms), shown.includes(curve), pick(curve))),
      more && html("span", { class: "hint" }, "Zoom in for earlier ones.")));
}
