// Requests to the rig. docs/api.md describes them.

const TIMEOUT_MS = { status: 4000, export: 660000, report: 660000 };
const DEFAULT_TIMEOUT_MS = 30000;

export class RequestError extends Error {
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

export function saveToken(token) {
  if (token) localStorage.setItem("sunrig-token", token);
  else localStorage.removeItem("sunrig-token");
}

async function send(route, query, options) {
  const token = localStorage.getItem("sunrig-token");
  const headers = { ...options.headers, ...(token && { Authorization: `Bearer ${token}` }) };
  const pairs = Object.entries(query).flatMap(([key, value]) => [value].flat().map((v) => [key, v]));
  const search = pairs.length ? `?${new URLSearchParams(pairs)}` : "";
  const signal = AbortSignal.timeout(TIMEOUT_MS[route] ?? DEFAULT_TIMEOUT_MS);
  const reply = await fetch(`api/${route}${search}`, { ...options, headers, signal }).catch(() => {
    throw new RequestError(0, "The rig does not answer.");
  });
  if (reply.ok) return reply;
  const { error } = await reply.json().catch(() => ({}));
  throw new RequestError(reply.status, error ?? `The rig answered ${reply.status}.`);
}

export const get = async (route, query = {}) => (await send(route, query, {})).json();

export async function post(route, body = {}) {
  const headers = { "Content-Type": "application/json" };
  return (await send(route, {}, { method: "POST", headers, body: JSON.stringify(body) })).json();
}

export async function download(route, query) {
  const reply = await send(route, query, {});
  const link = document.createElement("a");
  link.download = reply.headers.get("Content-Disposition").match(/"(.*)"/)[1];
  link.href = URL.createObjectURL(await reply.blob());
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}

export const periodQuery = ([from, to]) => ({
  from: new Date(from).toISOString(),
  to: new Date(to).toISOString(),
});
