// The chart in words: its key, and what a bar, a shipment, a booking or an outage stands for.

import { html } from "../lib/dom.js";
import { counted } from "../lib/format.js";
import { facts } from "../lib/widgets.js";
import { changeInWords } from "../plans/wording.js";
import { bookingName } from "./rule-layers.js";

const STATES = { planned: "Planned", running: "Running", finished: "Finished", stranded: "Stranded, starts again" };
const PINS = { pinned: "Pinned to", frozen: "Frozen at", lifted: "Pin lifted from" };

const isHeld = (task) => task.state === "planned" && task.pinnedEnterprise !== null;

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
    ["pause", "Paused", bars.some((bar) => bar.pauses.length)],
    ["pin", "Pinned or frozen", bars.some(({ task }) => task.pin && task.pin !== "lifted"), "●"],
    ["pin", "Pinned to its enterprise", bars.some(({ task }) => isHeld(task)), "◉"],
    ["pin.lifted", "Pin lifted", bars.some(({ task }) => task.pin === "lifted"), "○"],
    ["frozen-zone", "Frozen zone", scene.frozenUntil !== null],
    ["lag", "Lag", bars.some(({ task }) => task.lags.some(([, duration]) => duration > 0))],
    ["booking", "Booked", bars.some((bar) => scene.enterprises[bar.enterprise].bookings.length)],
    ["outage", "Outage", outages.some(({ slots }) => !slots)],
    ["outage.partial", "Fewer slots", outages.some(({ slots }) => slots)],
    ["closed", "Closed hours", scene.closedHours.length],
    ["due", "Due date", bars.some((bar) => bar.task.due !== null), "⚑"],
  ];
  return swatches(entries);
}

/** Each entry is a class, a label, whether the chart has it, and perhaps a glyph. */
export function swatches(entries) {
  const present = entries.filter(([, , used]) => used);
  return present.map(([kind, label, , glyph]) =>
    html("span", html(`i.swatch.${kind}`, { "aria-hidden": true }, glyph), label),
  );
}

/** The caption for the shape under the pointer, if it has one. */
export function captionAt(chart, target) {
  const shape = target.closest("[data-task], [data-shipment], [data-booking], [data-outage]");
  const { task, shipment, booking, outage } = shape?.dataset ?? {};
  if (booking) return bookingCaption(chart, ...booking.split(" "));
  if (task) return taskCaption(chart, chart.bars[task]);
  if (shipment) return shipmentCaption(chart, chart.schedule.shipments[shipment]);
  return outage && outageCaption(chart, ...outage.split(" "));
}

export function taskCaption({ scene, units, schedule }, bar) {
  const { task } = bar;
  const slack = bar.critical ? "None: on the critical path" : units.duration(bar.slack);
  const remark = task.inferred ? " (inferred, not reported)" : isHeld(task) ? " (pinned)" : "";
  const details = facts([
    [STATES[task.state], `at ${scene.enterprises[bar.enterprise].label}${remark}`],
    ["Start", units.time(bar.start)],
    ["End", units.time(bar.end)],
    ["Left", task.remaining && `${units.duration(task.remaining[0])} on ${units.shortTime(task.remaining[1])}`],
    ["Slack", task.state !== "finished" && slack],
    ["Due", task.due !== null && units.time(task.due) + (bar.late ? " (missed)" : "")],
    ["Penalty", bar.late && task.latePenalty !== null && units.money((bar.end - task.due) * task.latePenalty)],
    [PINS[task.pin], task.pin && units.time(task.pinnedStart)],
    ...bar.pauses.slice(0, 3).map((span) => ["Paused", span.map(units.shortTime).join(" to ")]),
    ...task.lags.slice(0, 3).map(([before, duration]) => {
      const length = units.duration(Math.abs(duration));
      const { label } = scene.tasks[before];
      return duration > 0 ? ["Lag", `${length} after ${label}`] : ["Overlap", `up to ${length} with ${label}`];
    }),
  ]);
  const title = html("b", task.label, task.label !== task.id && html("span.muted", ` ${task.id}`));
  return [title, details, bar.change && html("p", changeInWords({ scene, units, schedule }, bar.change))];
}

function shipmentCaption({ scene, units }, [from, , departure, arrival, cost, ...ends]) {
  const places = new Set(ends.map((index) => scene.enterprises[index].label));
  const details = facts([
    ["Carries", scene.tasks[from].label],
    ["Leaves", units.time(departure)],
    ["Arrives", units.time(arrival)],
    ["Cost", units.money(cost)],
  ]);
  return [html("b", [...places].join(" → ")), details];
}

function bookingCaption({ scene, units }, enterprise, nth) {
  const { label, bookings } = scene.enterprises[enterprise];
  const { start, end, slots } = bookings[nth];
  const details = facts([
    ["For", bookingName(bookings[nth])],
    ["From", units.time(start)],
    ["Until", units.time(end)],
  ]);
  return [html("b", `${label}: ${counted(slots, "slot")} booked`), details];
}

export function outageCaption({ scene, units }, enterprise, nth) {
  const { label, outages } = scene.enterprises[enterprise];
  const { start, end, slots, reason } = outages[nth];
  const details = facts([
    ["From", units.time(start)],
    ["Until", end === null ? "further notice" : units.time(end)],
    ["Reason", reason],
  ]);
  return [html("b", `${label}: ${slots ? `down to ${counted(slots, "slot")}` : "closed"}`), details];
}
