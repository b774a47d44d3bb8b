// The chart in words: its key, and what a bar, a shipment or an outage stands for.

import { html } from "../lib/dom.js";
import { counted } from "../lib/format.js";
import { facts } from "../lib/widgets.js";
import { changeInWords } from "../plans/wording.js";

const STATES = { planned: "Planned", running: "Running", finished: "Finished", stranded: "Stranded, starts again" };

/** Names only what this plan's chart has. */
export function legend({ scene, schedule, bars }) {
  const inState = (state) => bars.some((bar) => bar.task.state === state);
  const outages = scene.enterprises.flatMap((enterprise) => enterprise.outages);
  const entries = [
    ["finished", "Finished", inState("finished"), "✓"],
    ["running", "Running", inState("running"), "▸"],
    ["planned", "Planned", inState("planned")],
    ["stranded", "Starts again", inState("stranded"), "↻"],
    ["critical", "Critical path", schedule.criticalPath.length],
    ["moved", "Moved", schedule.changes.length, "⇄"],
    ["ghost", "As committed", schedule.changes.length],
    ["outage", "Outage", outages.some(({ slots }) => !slots)],
    ["outage.partial", "Fewer slots", outages.some(({ slots }) => slots)],
    ["closed", "Closed hours", scene.closedHours.length],
    ["due", "Due date", bars.some((bar) => bar.task.due !== null), "⚑"],
  ];
  const present = entries.filter(([, , used]) => used);
  return present.map(([kind, label, , glyph]) =>
    html("span", html(`i.swatch.${kind}`, { "aria-hidden": true }, glyph), label),
  );
}

/** The caption for the shape under the pointer, if it has one. */
export function captionAt(chart, target) {
  const { task, shipment, outage } = target.closest("[data-task], [data-shipment], [data-outage]")?.dataset ?? {};
  if (task) return taskCaption(chart, chart.bars[task]);
  if (shipment) return shipmentCaption(chart, chart.schedule.shipments[shipment]);
  return outage && outageCaption(chart, ...outage.split(" "));
}

export function taskCaption({ scene, units, schedule }, bar) {
  const { task } = bar;
  const slack = bar.critical ? "None: on the critical path" : units.duration(bar.slack);
  const details = facts([
    [STATES[task.state], `at ${scene.enterprises[bar.enterprise].label}`],
    ["Start", units.time(bar.start)],
    ["End", units.time(bar.end)],
    ["Slack", task.state !== "finished" && slack],
    ["Due", task.due !== null && units.time(task.due) + (bar.late ? " (missed)" : "")],
  ]);
  const title = html("b", task.label, task.label !== task.id && html("span.muted", ` ${task.id}`));
  return [title, details, bar.change && html("p", changeInWords({ scene, units, schedule }, bar.change))];
}

function shipmentCaption({ scene, units, bars }, [from, to, departure, arrival, cost]) {
  const place = (index) => scene.enterprises[bars[index].enterprise].label;
  const details = facts([
    ["Carries", scene.tasks[from].label],
    ["Leaves", units.time(departure)],
    ["Arrives", units.time(arrival)],
    ["Cost", units.money(cost)],
  ]);
  return [html("b", `${place(from)} → ${place(to)}`), details];
}

function outageCaption({ scene, units }, enterprise, nth) {
  const { label, outages } = scene.enterprises[enterprise];
  const { start, end, slots, reason } = outages[nth];
  const details = facts([
    ["From", units.time(start)],
    ["Until", end === null ? "further notice" : units.time(end)],
    ["Reason", reason],
  ]);
  return [html("b", `${label}: ${slots ? `down to ${counted(slots, "slot")}` : "closed"}`), details];
}
