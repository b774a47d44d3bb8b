// The headline figures of the selected plan.

import { html } from "../lib/dom.js";
import { EPSILON, clockTime, counted, longDate, number, percent, signed } from "../lib/format.js";
import { meter, tile } from "../lib/widgets.js";

export function figureTiles(front, plan, schedule) {
  return [
    finish(front, plan),
    cost(front, plan, schedule),
    slack(front, plan, schedule),
    chance(front, plan),
    change(front, plan),
  ];
}

const withUnit = (value, unit) => [value, " ", html("small", unit)];
const duration = (units, length) => withUnit(...units.duration(length).split(" "));

function finish({ units }, { makespan, risk }) {
  const note = risk && risk.makespanP90 > makespan + EPSILON && `9 in 10 by ${units.shortTime(risk.makespanP90)}`;
  if (!units.dated) return tile("Makespan", duration(units, makespan), note);
  const moment = units.toMoment(makespan);
  return tile("Finish", withUnit(longDate(moment), clockTime(moment)), note || `After ${units.duration(makespan)}`);
}

function cost({ units }, plan, { sunkCost }) {
  const note = plan.risk && plan.risk.costP90 > plan.cost + EPSILON && `9 in 10 within ${number(plan.risk.costP90)}`;
  const penalty = plan.penalty > EPSILON && html("span.bad", `With a penalty of ${number(plan.penalty)}`);
  const parts = sunkCost ? `With ${number(sunkCost)} already lost` : "Production and transport";
  return tile("Cost", withUnit(number(plan.cost), units.currencyLabel), penalty || note || parts);
}

function slack({ units, scene }, plan, { deadlineSlack }) {
  if (deadlineSlack === null) return tile("Deadline slack", "–", "No deadline");
  const byDeadline = scene.deadline !== null && Math.abs(scene.deadline - plan.makespan - deadlineSlack) < 1e-3;
  const note = byDeadline ? `Deadline ${units.shortTime(scene.deadline)}` : "Against the tightest due date";
  if (deadlineSlack > -EPSILON) return tile("Deadline slack", duration(units, deadlineSlack), note);
  return tile("Late by", html("span.bad", duration(units, -deadlineSlack)), note);
}

function chance({ hasTarget }, { risk }) {
  if (!risk || !hasTarget) return tile("Chance on time", "–", hasTarget ? "Not simulated" : "No deadline");
  return tile("Chance on time", percent(risk.onTimeProbability), meter(risk.onTimeProbability));
}

function change(front, plan) {
  const title = "Against committed";
  if (!plan.change) return tile(title, "–", "No plan is committed");
  if (front.isInForce(plan)) return tile(title, "No change", "In force");
  const { tasksReassigned, startsShifted, costChange, makespanChange } = plan.change;
  const note = `${signed(makespanChange, front.units.duration)}, ${signed(costChange, front.units.money)}`;
  if (!tasksReassigned && !startsShifted) return tile(title, "No change", note);
  const [count, noun] = counted(tasksReassigned + startsShifted, "task").split(" ");
  return tile(title, withUnit(count, `${noun} moved`), note);
}
