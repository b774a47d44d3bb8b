// Puts the selected plan in force, guarded by the revision that the planner was looking at.

import { html } from "../../lib/dom.js";
import { EPSILON, Units, counted, percent, withLocalTimes } from "../../lib/format.js";
import { facts, notice } from "../../lib/widgets.js";
import { displacement } from "../../plans/reasons.js";
import { get, post, requestId } from "../api.js";
import { byId } from "../changes/fields.js";
import { toast } from "../feedback.js";
import { field, openDialog } from "./dialog.js";

/** `shown` gives the page's view, front, selected plan and its schedule at the time of asking. */
export function openCommit(shown, onCommitted) {
  const [{ id, revision }, { scene, units, hasTarget }, plan, schedule] = shown();
  const request = { planId: plan.id, requestId: requestId() };
  // On a busy chain revisions come faster than anyone confirms. One that offers the very same plan does no harm.
  const agreedRevision = () => {
    const [view, front] = shown();
    const same = front.find(plan.id);
    return view && same?.cost === plan.cost && same.lateness === plan.lateness ? view.revision : revision;
  };
  const { change, risk } = plan;
  const figures = facts([
    ["Plan", html("code", plan.id)],
    ["Finish", units.time(plan.makespan)],
    ["Cost", units.money(plan.cost)],
    ["Of it penalty", plan.penalty > 0 && units.money(plan.penalty)],
    ["Chance on time", hasTarget && risk && percent(risk.onTimeProbability)],
    [
      "Changes",
      change &&
        `${counted(change.tasksReassigned, "task")} reassigned, ${counted(change.startsShifted, "start")} shifted`,
    ],
  ]);
  const late = plan.lateness > 0 && notice("warn", `This plan is late by ${units.duration(plan.lateness)}.`);
  const buffer = html("input", { type: "number", min: 0, step: "any", placeholder: "None: start work early" });
  const timing = field(
    `Just-in-time buffer (${units.unit}s)`,
    buffer,
    "With a buffer, work starts as late as it can while every order ends that long before its date.",
  );
  const about = html("p.muted", "It becomes the plan in force, and is announced to connected systems.");
  const refused = async (error) => {
    if (!error.overbooked && error.status !== 412) throw error;
    // The service's sentence ends with advice for programs.
    const why = error.overbooked
      ? `${withLocalTimes(error.message.replace(/; [^;]*$/, ""))}.`
      : ((schedule && newBooking(scene, schedule, (await get(`chains/${id}`)).scene)) ??
        "The chain was planned again meanwhile.");
    throw new Error(`Nothing was committed. ${why} Close this and look at the new plans.`);
  };
  openDialog({
    title: "Commit this plan?",
    content: [about, figures, late, displacement(plan), hasTarget && timing],
    submitLabel: "Commit",
    onSubmit: async () => {
      const body = { ...request, revision: agreedRevision(), justInTime: buffer.value ? buffer.valueAsNumber : null };
      const summary = await post(`chains/${id}/commit`, body).catch(refused);
      onCommitted();
      toast("good", `The plan is committed, as revision ${summary.revision}.`);
    },
  });
}

/** A chain hears of others' bookings within seconds, so a planner mostly meets them as a plan that was dropped. */
function newBooking(scene, { enterprises, starts, ends }, latest) {
  const units = new Units(latest);
  for (const [index, task] of scene.tasks.entries()) {
    const { id, label, bookings: known } = scene.enterprises[enterprises[index]];
    const isNew = (booking) => !known.some((old) => JSON.stringify(old) === JSON.stringify(booking));
    const overlaps = ({ start, end }) => start < ends[index] - EPSILON && starts[index] < end - EPSILON;
    const found = byId(latest.enterprises, id)?.bookings.find((each) => each.chain && overlaps(each) && isNew(each));
    if (!found || task.state !== "planned") continue;
    const period = `from ${units.shortTime(found.start)} to ${units.shortTime(found.end)}`;
    return `${label} has been booked by ${found.chain} ${period}, when this plan has ${task.label} there.`;
  }
}
