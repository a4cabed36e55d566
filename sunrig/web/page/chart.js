// Series of one unit against time: a line for the mean, in a band from the minimum to the maximum.

import { frame, numberAxis, timeAxis } from "./axes.js";
import { html, svg } from "./dom.js";
import { moment, number } from "./format.js";

const MIN_DRAG_PX = 12;
const NEAR_PX = 12;
const LETTER_PX = 7;

/** A point is [time, mean, min, max], with no mean at a gap. */
function runsOf(points) {
  const runs = [[]];
  for (const point of points) {
    if (point[1] === null) runs.push([]);
    else runs.at(-1).push(point);
  }
  return runs.filter((run) => run.length);
}

function trace(points, colour, { x, y }) {
  const along = (run, place) => run.map((point) => `${x(point[0])} ${y(point[place])}`).join("L");
  const runs = runsOf(points);
  const range = runs.map((run) => `M${along(run, 3)}L${along([...run].reverse(), 2)}Z`).join("");
  const mean = runs.map((run) => `M${along(run, 1)}h0`).join(""); // h0 draws a lone point as a dot
  return svg("g", { class: colour }, runs.length > 0 && [
    svg("path", { class: "range", d: range }), svg("path", { class: "mean", d: mean }),
  ]);
}

/** Draw the operator's notes. A label is shortened to fit before the next note. */
function noteMarks(notes, hasLabels, { x, box }) {
  const places = notes.map((note) => x(note.time_ms));
  return notes.map(({ text }, n) => {
    const [left, right] = [places[n] - (places[n - 1] ?? box.left), (places[n + 1] ?? box.right) - places[n]];
    const isLeft = n === 0 && left > right;
    const room = Math.floor(((isLeft ? left : right) - 10) / LETTER_PX);
    const label = text.length > room ? `${text.slice(0, room - 1)}…` : text;
    const where = { x: places[n] + (isLeft ? -5 : 5), y: box.top + 13 };
    return svg("g", {},
      svg("title", {}, text),
      svg("path", { class: "mark", d: `M${places[n]} ${box.top}V${box.bottom}` }),
      hasLabels && room > 3 &&
        svg("text", { class: `mark-text ${isLeft ? "end" : "start"}`, ...where }, label));
  });
}

function valueNear(points, pixel, x) {
  const after = points.findIndex(([ms]) => x(ms) >= pixel);
  const pair = after < 0 ? points.slice(-1) : points.slice(Math.max(after - 1, 0), after + 1);
  const distance = ([ms]) => Math.abs(x(ms) - pixel);
  const isOnLine = pair.length === 2 && pair.every((point) => point[1] !== null);
  const near = pair.filter((point) => point[1] !== null && (isOnLine || distance(point) < NEAR_PX));
  return near.sort((a, b) => distance(a) - distance(b))[0]?.[1];
}

/** Hovering shows the values. Dragging calls `onZoom` with a period. */
function listen({ plot, box, x }, readOut, onZoom) {
  const cursor = svg("path", { class: "cursor" });
  const selection = svg("path", { class: "selection" });
  const pixelOf = (event) => {
    const { left, width } = plot.getBoundingClientRect();
    return x(x.back(((event.clientX - left) * plot.viewBox.baseVal.width) / width));
  };
  let start = null;
  plot.append(selection, cursor);
  plot.onpointermove = (event) => {
    const pixel = pixelOf(event), vertical = `M${pixel} ${box.top}V${box.bottom}`;
    cursor.setAttribute("d", vertical);
    if (start !== null) selection.setAttribute("d", `${vertical}H${start}V${box.top}Z`);
    readOut(pixel);
  };
  plot.onpointerdown = (event) => {
    if (onZoom) start = pixelOf(event);
    plot.setPointerCapture(event.pointerId);
    plot.onpointermove(event);
  };
  plot.onpointercancel = () => {
    start = null;
    selection.removeAttribute("d");
  };
  plot.onpointerup = (event) => {
    const ends = [start, pixelOf(event)].sort((a, b) => a - b);
    if (start !== null && ends[1] - ends[0] > MIN_DRAG_PX) onZoom(ends.map(x.back));
    plot.onpointercancel();
  };
}

export function timeChart(chart, width) {
  const { series, unit, period, height, notes = [], labelNotes, fromZero, onZoom } = chart;
  const drawn = series.flatMap(({ points }) => points.filter((point) => point[1] !== null));
  const low = drawn.reduce((min, point) => Math.min(min, point[2]), fromZero ? 0 : Infinity);
  const high = drawn.reduce((max, point) => Math.max(max, point[3]), -Infinity);
  const axes = frame(width, height, timeAxis(period, width / 85), numberAxis(low, high, height / 36));
  axes.plot.append(
    ...series.map(({ points }, n) => trace(points, `s${n % 8}`, axes)),
    ...noteMarks(notes, labelNotes, axes));
  if (!drawn.length) axes.plot.append(svg("text", { x: width / 2, y: height / 2 - 8 }, "No readings"));

  const values = series.map(() => html("output"));
  const when = html("output", { class: "when" });
  listen(axes, (pixel) => {
    when.value = moment(axes.x.back(pixel));
    series.forEach(({ points }, n) => (values[n].value = number(valueNear(points, pixel, axes.x), unit)));
  }, onZoom);
  const keys = series.map(({ name }, n) => html("span", { class: `key s${n % 8}` }, name, " ", values[n]));
  return html("figure", { "aria-label": `${series.map(({ name }) => name).join(", ")} against time` },
    html("figcaption", { class: "legend" }, html("b", {}, unit), keys, when), axes.plot);
}
