// Formatting of numbers and times. Times are in the site's zone, not the browser's.

export const SECOND = 1000, MINUTE = 60 * SECOND, HOUR = 60 * MINUTE, DAY = 24 * HOUR;
const DECIMALS = { "W/m²": 0, "°C": 1, "m/s": 1, V: 2, A: 3, W: 1, Wh: 1, "l/h": 0, "°": 1, "%": 0 };
export const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");

export function number(value, unit) {
  if (value == null) return "–";
  const decimals = Math.abs(value) >= 200 && unit?.startsWith("W") ? 0 : DECIMALS[unit];
  const text = decimals === undefined ? `${+value.toPrecision(5)}` : value.toFixed(decimals);
  return text.replace(/^-(?=[0.]*$)/, "").replace("-", "−");
}

export const quantity = (value, unit) =>
  value == null ? "–" : `${number(value, unit)}${unit === "°" ? "" : " "}${unit}`;

export function duration(ms) {
  const units = [[DAY, "d"], [HOUR, "h"], [MINUTE, "min"]];
  const [size, unit] = units.find(([size]) => ms >= 2 * size) ?? [SECOND, "s"];
  return `${Math.floor(ms / size)} ${unit}`;
}

export const sentence = (text) => text.charAt(0).toUpperCase() + text.slice(1);

let siteClock;

export function useZone(timeZone) {
  const fields = ["year", "month", "day", "hour", "minute", "second"].map((f) => [f, "numeric"]);
  const options = { timeZone, hourCycle: "h23", ...Object.fromEntries(fields) };
  siteClock = new Intl.DateTimeFormat("en", options);
}

/** The site's wall-clock time at a moment, encoded as if it were UTC. */
export function toWall(ms) {
  const part = Object.fromEntries(siteClock.formatToParts(ms).map((p) => [p.type, +p.value]));
  return Date.UTC(part.year, part.month - 1, part.day, part.hour, part.minute, part.second);
}

export function fromWall(wall) {
  const guess = 2 * wall - toWall(wall);
  return guess + wall - toWall(guess);
}

export const isoWall = (ms) => new Date(toWall(ms)).toISOString();
export const timeOfDay = (ms) => isoWall(ms).slice(11, 19);

export function dayOf(ms) {
  const wall = new Date(toWall(ms));
  return `${wall.getUTCDate()} ${MONTHS[wall.getUTCMonth()]}`;
}

export const dateOf = (ms) => `${dayOf(ms)} ${isoWall(ms).slice(0, 4)}`;
export const moment = (ms) => `${dayOf(ms)} ${timeOfDay(ms)}`;
