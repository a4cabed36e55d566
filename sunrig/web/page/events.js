// A list of events, newest first.

import { html, show } from "./dom.js";
import { moment } from "./format.js";

export function drawEvents(list, { events, more }, ifNone) {
  const hint = (text) => html("li", { class: "hint" }, text);
  show(list,
    events.map(({ time_ms: ms, time_trusted: isTrusted, level, kind, text }) =>
      html("li", { class: kind === "note" ? "note" : level },
        html("time", {}, moment(ms), !isTrusted && " (unverified)"), html("b", {}, kind), " ", text)),
    !events.length && hint(ifNone),
    more && hint("Choose a shorter period to see earlier ones."));
}
