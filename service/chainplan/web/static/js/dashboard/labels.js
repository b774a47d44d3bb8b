// Words, tones and symbols for the service's states. No state is told by colour alone.

import { html } from "../lib/dom.js";
import { EPSILON, ago, counted, longMoment, percent, withLocalTimes } from "../lib/format.js";
import { badge } from "../lib/widgets.js";

/** Worst first. */
export const OUTLOOKS = {
  OUTLOOK_NO_PLAN: { label: "No plan", tone: "bad", symbol: "blocked" },
  OUTLOOK_LATE: { label: "Late", tone: "bad", symbol: "clock" },
  OUTLOOK_AT_RISK: { label: "At risk", tone: "warn", symbol: "warning" },
  OUTLOOK_ON_TIME: { label: "On time", tone: "good", symbol: "check" },
};

export const OUTCOMES = {
  OUTCOME_APPLIED: { label: "Applied", tone: "good" },
  OUTCOME_REJECTED: { label: "Rejected", tone: "bad" },
  OUTCOME_DUPLICATE: { label: "Duplicate", tone: "plain", symbol: "repeat" },
  OUTCOME_IGNORED: { label: "Ignored", tone: "plain", symbol: "minus" },
};

export function latenessBadge(units, lateness) {
  const late = { ...OUTLOOKS.OUTLOOK_LATE, label: `${units.duration(lateness)} late` };
  return badge(lateness > EPSILON ? late : OUTLOOKS.OUTLOOK_ON_TIME);
}

/** How far an enterprise is overbooked says little, since an outage can leave it almost no open time. */
export function loadText(utilization) {
  return utilization > 1 ? ">100%" : percent(utilization);
}

export function poolBadges(late, conflicts) {
  if (!late && !conflicts) return badge({ label: "None late, no conflicts", tone: "good" });
  return [
    late > 0 && badge({ ...OUTLOOKS.OUTLOOK_LATE, label: `${late} late` }),
    conflicts > 0 && badge({ label: counted(conflicts, "conflict"), tone: "warn" }),
  ];
}

export function causeOf({ causes, causeCount }) {
  const last = causes.at(-1);
  return (
    (last ? withLocalTimes(last.description) || last.type : "") +
    (causeCount > 1 ? ` (and ${causeCount - 1} more)` : "")
  );
}

/** "5 min ago", kept current. */
export function age(timestamp) {
  const moment = Date.parse(timestamp);
  return html("time", { datetime: timestamp, title: longMoment(moment) }, ago(moment));
}

setInterval(() => {
  for (const element of document.querySelectorAll("time")) element.textContent = ago(Date.parse(element.dateTime));
}, 15_000);
