// The latest data from the rig, and checks on its age.

import { get } from "./api.js";
import { MINUTE, SECOND, useZone } from "./format.js";

const CONNECTION_TIMEOUT_MS = 4 * SECOND;
const MIN_SCAN_TIMEOUT_MS = 6 * SECOND;
const TODAY_EVERY_MS = 3 * SECOND;

export const state = { rig: null, status: null, today: null, simulator: null, problem: "" };

// By the browser's own monotonic clock, since its time of day may differ from the rig's.
let lastReplyAt = performance.now(), scanSeenAt, todayAt, lastSignature;
const lastRead = new Map();

async function refreshToday() {
  todayAt = Infinity;
  state.today = await get("today").finally(() => (todayAt = performance.now()));
}

export async function refresh() {
  const status = await get("status");
  const { rig: name, source, daemons, readings } = status;
  const signature = JSON.stringify([name, source, daemons, Object.keys(readings)]);
  const isNew = signature !== lastSignature;
  const rig = isNew ? await get("rig") : state.rig;
  if (isNew) await refreshToday();
  // Not awaited: it reads the store, and a slow SD card must not look like a lost connection.
  else if (performance.now() - todayAt > TODAY_EVERY_MS) refreshToday().catch(() => {});
  state.simulator = rig.has_simulator ? await get("simulator").catch(() => null) : null;
  if (isNew) useZone(rig.timezone);
  if (status.time !== state.status?.time) scanSeenAt = performance.now();
  Object.assign(state, { rig, status, problem: "" });
  [lastSignature, lastReplyAt] = [signature, performance.now()];
  for (const [channel, read] of Object.entries(readings)) {
    if (read.flag !== "between") lastRead.set(channel, { ...read, ms: scanMs() });
  }
}

export const scanMs = () => Date.parse(state.status.time);
export const replyAgeMs = () => performance.now() - lastReplyAt;
export const isDisconnected = () => replyAgeMs() > CONNECTION_TIMEOUT_MS;
export const isLogging = () => state.status.daemons.acquire === "running";
export const scanAgeMs = () => performance.now() - scanSeenAt;

/** A period that ends with the latest scan, and begins no earlier than the first. */
export function upToNow(from) {
  const start = Math.max(from, state.today.first_ms ?? scanMs());
  return [start, Math.max(scanMs() + SECOND, start + MINUTE)];
}

/** A daemon that hangs counts as running for half a minute, but its scans stop at once. */
export function isOverdue() {
  const intervalMs = (state.rig.scan_interval_s * SECOND) / (state.simulator?.speed ?? 1);
  return isLogging() && scanAgeMs() > Math.max(MIN_SCAN_TIMEOUT_MS, 2.5 * intervalMs);
}

/** Whether readings are stale, and so hidden. Those of a rig stopped on purpose are only greyed. */
export const isStale = () =>
  isDisconnected() || isOverdue() || ["dead", "silent"].includes(state.status.daemons.acquire);

/** A slow device shows its latest reading, with its age. */
export function reading(channel) {
  const now = state.status.readings[channel?.name];
  if (!now || isStale()) return { value: null, unit: channel?.unit ?? "" };
  const earlier = now.flag === "between" && lastRead.get(channel.name);
  return earlier ? { ...earlier, ageMs: scanMs() - earlier.ms } : now;
}

export const isHarmless = (flag) => !flag || ["between", "sweep", "closure"].includes(flag);

/** Whether a value counts. Two flags only warn. */
export const isUsable = (flag) => !flag || ["closure", "implausible"].includes(flag);

/** A channel's value, or null if it has a flag that makes it invalid. */
export function validValue(channel) {
  const { value, flag } = reading(channel);
  return isUsable(flag) ? value : null;
}

export const channelNamed = (name) => state.rig.channels.find((channel) => channel.name === name);

export const withRole = (...roles) =>
  roles.flatMap((role) => state.rig.channels.filter((channel) => channel.role === role));

/** The collector's own channel in a role, or else the one that serves the whole rig. */
export const channelFor = (role, collector) =>
  withRole(role).find((channel) => channel.collector === collector) ??
  withRole(role).find((channel) => !channel.collector);
