// DOM helpers and small widgets. No HTML is parsed, so a user's text cannot become markup.

import { moment } from "./format.js";

export const byId = (id) => document.getElementById(id);

const present = (children) => children.flat(Infinity).filter((child) => child || child === 0);

function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element[name] = value;
    else if (name === "style") Object.assign(element.style, value);
    else if (value != null) element.setAttribute(name, value);
  }
  element.append(...present(children));
  return element;
}

export const html = (tag, attributes = {}, ...children) =>
  filled(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

/** Replace only the children that differ, so that a button is not swapped under a finger. */
export function show(parent, ...children) {
  const wanted = [...html("div", {}, children).childNodes];
  wanted.forEach((child, place) => {
    const old = parent.childNodes[place];
    if (!old) parent.append(child);
    else if (!old.isEqualNode(child)) old.replaceWith(child);
  });
  while (parent.childNodes.length > wanted.length) parent.lastChild.remove();
}

export const toggle = (label, isOn, onclick, title) =>
  html("button", { type: "button", "aria-pressed": isOn, title, onclick }, label);

export const option = (value, label = value) => html("option", { value }, label);

export function bar(label, figure, share, colour) {
  const width = `${(100 * Math.min(Math.max(share, 0), 1)).toFixed(1)}%`;
  return html("div", { class: `bar ${colour}` },
    html("span", {}, label),
    html("span", { class: "figure" }, figure),
    html("span", { class: "track" }, html("span", { class: "fill", style: { width } })));
}

export function drawEvents(list, { events, more }, ifNone) {
  const hint = (text) => html("li", { class: "hint" }, text);
  show(list,
    events.map(({ time_ms: ms, time_trusted: isTrusted, level, kind, text }) =>
      html("li", { class: kind === "note" ? "note" : level },
        html("time", {}, moment(ms), !isTrusted && " (unverified)"), html("b", {}, kind), " ", text)),
    !events.length && hint(ifNone),
    more && hint("Choose a shorter period to see earlier ones."));
}

let toastTimer;

export function toast(text, hasFailed = false) {
  const box = Object.assign(byId("toast"), { textContent: text, hidden: false });
  box.classList.toggle("failed", hasFailed);
  box.onclick = () => (box.hidden = true);
  clearTimeout(toastTimer);
  toastTimer = setTimeout(box.onclick, hasFailed ? 12000 : 6000);
}
