// What stands beside the charts: why a plan is late, what it changes, what it costs and what decides its end.

import { html } from "../lib/dom.js";
import { counted, number, percent, withLocalTimes } from "../lib/format.js";
import { button, card, meter, notice, shortList } from "../lib/widgets.js";
import { changeInWords, waitInWords } from "./wording.js";

export function leadingCards(front, plan, schedule) {
  const moves = plan.change && changes(front, plan, schedule);
  return [displacement(plan), lateness(front, plan, schedule), notes(schedule), moves, costSplit(front, schedule)];
}

export function criticalPathCard({ scene }, schedule) {
  const entry = (step) => taskEntry(scene, step, waitInWords({ scene, schedule }, step));
  const steps = schedule.criticalPath;
  return steps.length > 0 && card("Critical path", html("div.body", shortList(steps, entry, 3)));
}

/** What concerns the whole plan set. */
export function warnings({ planSet, committedPlan, hypothetical }) {
  const broken = committedPlan && planSet.committedPlanHolds === false && planSet.plans.length > 0;
  const advice = hypothetical
    ? "The committed plan would no longer hold."
    : [html("b", "The committed plan no longer holds."), " Choose a plan and commit it."];
  const lines = [broken && advice, ...planSet.warnings.map(withLocalTimes)].filter(Boolean);
  return (
    lines.length > 0 &&
    notice(
      "warn",
      shortList(lines, (line) => html("li", line), 2),
    )
  );
}

export function displacement({ displaces }) {
  const links = displaces.map((chain, nth) => [nth > 0 && ", ", html("a", { href: `/chains/${chain}` }, chain)]);
  const after = `, which ${displaces.length > 1 ? "have" : "has"} a lower priority and would need a new plan.`;
  return links.length > 0 && notice("warn", html("b", "This plan displaces "), links, after);
}

function lateness({ planSet }, plan, { lateReason }) {
  const proven = planSet.status === "STATUS_PROVEN_LATE" && html("p.muted", "No on-time plan exists.");
  return (
    lateReason && card("Why it is late", html("div.body", notice("bad", html("p", withLocalTimes(lateReason)), proven)))
  );
}

function notes({ notes: sentences }) {
  const entry = (sentence) => html("li", withLocalTimes(sentence));
  return sentences.length > 0 && card("Worth knowing", html("div.body", shortList(sentences, entry, 2)));
}

function changes({ scene, units }, { change }, schedule) {
  const reassignedFirst = schedule.changes.toSorted((one, other) => other.reassigned - one.reassigned);
  const totals = `${number(change.tasksReassigned)} reassigned, ${number(change.startsShifted)} shifted`;
  if (!reassignedFirst.length) return card("Changes", html("p.body.muted", "Every task stays as committed."));
  const entry = (moved) => taskEntry(scene, moved, changeInWords({ scene, units, schedule }, moved));
  const list = shortList(reassignedFirst, entry, 3);
  return card("Changes", html("div.body", list), html("span.muted", totals));
}

/** The workspace shows the task in the schedule when its name is clicked. */
function taskEntry(scene, { task }, words) {
  const name = button(scene.tasks[task].label, null, {
    kind: "task-link",
    "data-task": task,
    title: "Show in the schedule",
  });
  return html("li", name, html("p.muted", words));
}

function costSplit({ units, scene }, { productionCost, transportCost, penalty, sunkCost, shares }) {
  const total = productionCost + transportCost + penalty + sunkCost || 1;
  const parts = [
    ["Production", "production", productionCost],
    ["Transport", "transport", transportCost],
    penalty > 0 && ["Late penalty", "penalty", penalty],
    sunkCost > 0 && ["Sunk cost", "sunk", sunkCost],
  ].filter(Boolean);
  const bar = parts.map(([, kind, cost]) => html(`span.${kind}`, { style: { flexGrow: cost / total } }));
  const key = parts.map(([name, kind, cost]) =>
    html("p.spread", html("span", html(`i.swatch.${kind}`), name), html("b", units.money(cost))),
  );
  const dearest = shares.toSorted((one, other) => other.cost - one.cost);
  const share = ({ enterprise, cost, taskCount, load }) =>
    html(
      "li.share",
      { title: `${counted(taskCount, "task")}, load ${percent(load)}` },
      html("span.clip", scene.enterprises[enterprise].label),
      meter(cost / (dearest[0].cost || 1)),
      html("span.numeric", number(cost)),
    );
  const split = html("div.split", { "aria-hidden": true }, bar);
  return card("Cost split", html("div.body", split, key, html("h3", "By enterprise"), shortList(dearest, share, 4)));
}
