// Puts the selected plan in force, guarded by the revision that the planner was looking at.

import { html } from "../../lib/dom.js";
import { counted, percent, withLocalTimes } from "../../lib/format.js";
import { facts, notice } from "../../lib/widgets.js";
import { displacement } from "../../plans/reasons.js";
import { post, requestId } from "../api.js";
import { toast } from "../feedback.js";
import { field, openDialog } from "./dialog.js";

const STALE = "The chain was planned again meanwhile, so nothing was committed. Close this and look at the new plans.";
const OVERBOOKED = "Close this: the page shows plans that avoid that slot as soon as they are made.";

/** `shown` gives the page's view, front and selected plan at the time of asking. */
export function openCommit(shown, onCommitted) {
  const [{ id, revision }, { units, hasTarget }, plan] = shown();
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
  openDialog({
    title: "Commit this plan?",
    content: [about, figures, late, displacement(plan), hasTarget && timing],
    submitLabel: "Commit",
    onSubmit: async () => {
      const body = { ...request, revision: agreedRevision(), justInTime: buffer.value ? buffer.valueAsNumber : null };
      const summary = await post(`chains/${id}/commit`, body).catch((error) => {
        if (error.overbooked) throw new Error(`Nothing was committed. ${withLocalTimes(error.message)} ${OVERBOOKED}`);
        throw error.status === 412 ? new Error(STALE) : error;
      });
      onCommitted();
      toast("good", `The plan is committed, as revision ${summary.revision}.`);
    },
  });
}
