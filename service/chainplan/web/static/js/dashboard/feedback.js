// How the dashboard says that something worked, or why it did not.

import { html } from "../lib/dom.js";
import { counted } from "../lib/format.js";
import { button, emptyState, notice } from "../lib/widgets.js";

const TOAST_MILLISECONDS = 7000;
const MOST_VIOLATIONS = 200;

/** Bad news stays until it is dismissed. */
export function toast(tone, text) {
  const element = notice(tone, text);
  element.append(button(null, () => element.remove(), { kind: "quiet", symbol: "cross", "aria-label": "Dismiss" }));
  document.getElementById("toasts").append(element);
  if (tone !== "bad") setTimeout(() => element.remove(), TOAST_MILLISECONDS);
}

/** For an action that has no dialog to show its failure in. */
export function toastFailure({ message }) {
  toast("bad", message);
}

export function failureState(title, error, retry) {
  return html(
    "div.card",
    { role: "alert" },
    emptyState("warning", title, error.message, retry && button("Try again", retry)),
  );
}

/** Each fault beside its cell or field. */
export function faults({ message, violations = [] }) {
  if (!violations.length) return notice("bad", message);
  const row = ({ field, description }) => html("tr", html("td", html("code", field || "–")), html("td", description));
  const head = html("thead", html("tr", html("th", "Where"), html("th", "What is wrong")));
  const table = html("table", head, html("tbody", violations.slice(0, MOST_VIOLATIONS).map(row)));
  const cut = violations.length > MOST_VIOLATIONS && `; the first ${MOST_VIOLATIONS} are listed`;
  return [notice("bad", html("b", counted(violations.length, "fault"), " found", cut)), html("div.faults", table)];
}
