// Scales, ticks and the empty frame of a plot.

import { svg } from "./dom.js";
import { DAY, dayOf, fromWall, HOUR, MINUTE, MONTHS, SECOND, timeOfDay, toWall } from "./format.js";

const MARGIN = { left: 44, right: 10, top: 8, bottom: 22 };
const TIME_STEPS = [
  ...[1, 2, 5, 15, 30].map((n) => n * SECOND), ...[1, 2, 5, 15, 30].map((n) => n * MINUTE),
  ...[1, 2, 3, 6, 12].map((n) => n * HOUR), ...[1, 2, 7, 14].map((n) => n * DAY),
];

/** Round limits that include the values, and a [value, label] for each tick. */
export function numberAxis(low, high, maxTicks) {
  if (!(low <= high)) [low, high] = [0, 1];
  if (high - low <= 1e-6 * Math.abs(high)) [low, high] = [low - 0.5, high + 0.5];
  const power = 10 ** Math.floor(Math.log10((high - low) / maxTicks));
  const step = power * [1, 2, 5, 10].find((times) => (high - low) / (times * power) <= maxTicks);
  // A sensor's noise just under zero is not worth a whole step of the axis.
  const first = low < 0 && low > -step / 20 ? 0 : Math.floor(low / step);
  const count = Math.max(Math.ceil(high / step) - first, 1) + 1;
  const values = Array.from({ length: count }, (_, n) => +((first + n) * step).toPrecision(12));
  return { ends: [values[0], values.at(-1)], ticks: values.map((v) => [v, `${v}`.replace("-", "−")]) };
}

export function timeAxis([from, to], maxTicks) {
  const step = TIME_STEPS.find((each) => (to - from) / each <= maxTicks);
  const ticks = step ? evenTicks(from, to, step) : monthTicks(from, to, maxTicks);
  return { ends: [from, to], ticks: [...ticks].filter(([ms]) => from <= ms && ms <= to) };
}

function* evenTicks(from, to, step) {
  for (let wall = Math.ceil(toWall(from) / step) * step; wall <= toWall(to); wall += step) {
    const ms = fromWall(wall);
    yield [ms, wall % DAY ? timeOfDay(ms).slice(0, step < MINUTE ? 8 : 5) : dayOf(ms)];
  }
}

function* monthTicks(from, to, maxTicks) {
  const step = [1, 2, 3, 6, 12, 24].find((n) => (to - from) / (n * 30 * DAY) <= maxTicks) ?? 60;
  const year = new Date(toWall(from)).getUTCFullYear();
  for (let month = 0; Date.UTC(year, month) <= toWall(to); month += step) {
    yield [fromWall(Date.UTC(year, month)), month % 12 ? MONTHS[month % 12] : `${year + month / 12}`];
  }
}

function scale([low, high], [start, end]) {
  const toPixel = (value) => +(start + ((value - low) / (high - low)) * (end - start)).toFixed(1);
  toPixel.back = (pixel) => low + Math.min(Math.max((pixel - start) / (end - start), 0), 1) * (high - low);
  return toPixel;
}

export function frame(width, height, xAxis, yAxis) {
  const box = { ...MARGIN, right: width - MARGIN.right, bottom: height - MARGIN.bottom };
  const x = scale(xAxis.ends, [box.left, box.right]);
  const y = scale(yAxis.ends, [box.bottom, box.top]);
  const plot = svg("svg", { class: "plot", viewBox: `0 0 ${width} ${height}` },
    xAxis.ticks.map(([value, label]) => [
      svg("path", { class: "grid", d: `M${x(value)} ${box.top}V${box.bottom}` }),
      svg("text", { x: x(value), y: height - 4 }, label),
    ]),
    yAxis.ticks.map(([value, label]) => [
      svg("path", { class: "grid", d: `M${box.left} ${y(value)}H${box.right}` }),
      svg("text", { class: "end", x: box.left - 6, y: y(value) + 4 }, label),
    ]));
  return { plot, box, x, y };
}
