// The sky as on a map: north at the top, the zenith in the middle and the horizon at the rim.

import { byId, html, show, svg } from "./dom.js";
import { HOUR, quantity, sentence, timeOfDay, toWall } from "./format.js";
import { isDisconnected, isStale, scanMs, state } from "./state.js";

const RIM = 110;
const radians = (degrees) => (degrees * Math.PI) / 180;

function place({ azimuth, elevation }) {
  const radius = RIM * (1 - elevation / 90);
  const [x, y] = [Math.sin(radians(azimuth)), -Math.cos(radians(azimuth))];
  return [+(radius * x).toFixed(1), +(radius * y).toFixed(1)];
}

function circle(kind, direction, r) {
  const [cx, cy] = place(direction);
  return svg("circle", { class: kind, cx, cy, r });
}

function label(kind, direction, text, down = 5) {
  const [x, y] = place(direction);
  return svg("text", { class: kind, x, y: y + down }, text);
}

function degreesApart(a, b) {
  const [p, q, turn] = [a.elevation, b.elevation, a.azimuth - b.azimuth].map(radians);
  const cosine = Math.sin(p) * Math.sin(q) + Math.cos(p) * Math.cos(q) * Math.cos(turn);
  return (Math.acos(Math.min(cosine, 1)) * 180) / Math.PI;
}

function sunPath(path) {
  const isUp = (point) => point?.elevation > 0;
  const steps = path.map((point, n) => isUp(point) && `${isUp(path[n - 1]) ? "L" : "M"}${place(point)}`);
  const isThirdHour = (ms) => toWall(ms) % (3 * HOUR) === 0;
  const hours = path.filter((point) => point.elevation > 18 && isThirdHour(point.time_ms));
  return [
    svg("path", { class: "path", d: steps.filter(Boolean).join("") || "M0 0" }),
    hours.map((point) => {
      const outwards = place(point)[1] < 0 ? -17 : 26;
      return label("hour", point, timeOfDay(point.time_ms).slice(0, 5), outwards);
    }),
  ];
}

function dial({ sun, sun_path: path, plan }, facing) {
  const zenith = { azimuth: 0, elevation: 90 };
  const [x2, y2] = place({ azimuth: facing?.azimuth ?? 0, elevation: 0 });
  const dotSize = plan.length > 20 ? 2 : 3;
  const attributes = { class: "drawing dial", viewBox: "-132 -132 264 264", role: "img" };
  return svg("svg", { ...attributes, "aria-label": "The sun and the tracker in the sky" },
    circle("sky", zenith, RIM), circle("ring", zenith, (RIM * 2) / 3), circle("ring", zenith, RIM / 3),
    svg("path", { class: "ring", d: `M${-RIM} 0H${RIM}M0 ${-RIM}V${RIM}` }),
    [..."NESW"].map((letter, n) => label("point", { azimuth: 90 * n, elevation: -10 }, letter)),
    sunPath(path),
    plan.map((move) => circle(move.time_ms < scanMs() ? "planned past" : "planned", move, dotSize)),
    facing && svg("line", { class: "bearing", x2, y2 }),
    sun.elevation > 0 && !isStale() && circle("sun", sun, 9),
    facing && circle("facing", { ...facing, elevation: Math.max(facing.elevation, 0) }, 13));
}

function facingOf(tracker) {
  if (isDisconnected() || tracker?.azimuth == null) return null;
  return { azimuth: tracker.azimuth, elevation: 90 - tracker.tilt };
}

export function trackerState() {
  const { tracker } = state.status;
  const facing = facingOf(tracker), { sun } = state.today;
  if (!tracker || isDisconnected()) return html("strong", {}, "No status from the tracker");
  const pointingError = facing && sun.elevation > 0 && !isStale() && degreesApart(facing, sun);
  return [
    html("strong", {}, tracker.moving ? `Moving: ${tracker.reason}` : sentence(tracker.reason)),
    facing
      ? `Facing ${quantity(facing.azimuth, "°")}, tilted ${quantity(tracker.tilt, "°")}`
      : "Its position is unknown",
    // Only two axes can bring this to zero, so with one it would look like an error.
    pointingError !== false && state.rig.tracker.motors > 1 && facing && `, ${pointingError.toFixed(0)}° from the sun`,
  ];
}

export function drawSky() {
  const { today, rig } = state;
  const { azimuth, elevation } = today.sun;
  const sun = elevation > 0
    ? `Sun azimuth ${quantity(azimuth, "°")}, elevation ${quantity(elevation, "°")}`
    : "The sun is down";
  const key = (kind, text) => html("span", { class: `key ${kind}` }, text);
  show(byId("sky-title"), rig.tracker ? "Sun and tracker" : "Sun");
  show(byId("sky"),
    dial(today, facingOf(state.status.tracker)),
    rig.tracker && html("p", { class: "legend dial-key" },
      key("sun", "Sun"),
      key("tracker", `Tracking schedule (${rig.tracker.mode})`)),
    html("p", { class: "state" },
      rig.tracker && (rig.tracker.motors ? trackerState() : html("strong", {}, "Turned by hand")),
      !isStale() && html("span", { class: "sun-place" }, sun)));
}
