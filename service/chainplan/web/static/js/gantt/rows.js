// Which bars the chart has, and where: one row an enterprise, with a lane for each task or booking at the same time.

import { EPSILON } from "../lib/format.js";

/** One bar a task, in the order of the scene's tasks. */
export function barsOf(scene, schedule) {
  const critical = new Set(schedule.criticalPath.map((step) => step.task));
  const changes = new Map(schedule.changes.map((change) => [change.task, change]));
  return scene.tasks.map((task, index) => ({
    index,
    task,
    enterprise: schedule.enterprises[index],
    start: schedule.starts[index],
    end: schedule.ends[index],
    slack: schedule.slacks[index],
    critical: critical.has(index),
    change: changes.get(index),
    late: isDated(task) && schedule.ends[index] > task.due + EPSILON,
    pauses: task.pauses ? closuresWithin(scene.enterprises[schedule.enterprises[index]], schedule, index) : [],
  }));
}

/** A finished task's date counts only for its penalty. */
const isDated = ({ due, state, latePenalty }) => due !== null && (state !== "finished" || latePenalty !== null);

function closuresWithin({ outages }, { starts, ends }, task) {
  const closures = outages.filter(({ slots }) => !slots);
  const spans = closures.map(({ start, end }) => [Math.max(start, starts[task]), Math.min(end ?? Infinity, ends[task])]);
  return spans.filter(([start, end]) => end > start + EPSILON);
}

/**
 * Rows for the enterprises that have a bar or lost one; unfiltered, also for those with an outage still to end.
 * Any of `bidders` that has no row gets one at the end, where it moves no other.
 */
export function layOut(scene, bars, filtered, laneHeight, bidders = []) {
  const rows = scene.enterprises.map((enterprise, index) => ({ index, enterprise, bars: [], lost: false }));
  for (const bar of bars.toSorted((one, other) => one.start - other.start || one.end - other.end)) {
    rows[bar.enterprise].bars.push(bar);
    if (bar.change?.reassigned) rows[bar.change.fromEnterprise].lost = true;
  }
  const disrupted = ({ outages }) => !filtered && outages.some(({ end }) => end === null || end > scene.now);
  const shown = rows.filter((row) => row.bars.length || row.lost || disrupted(row.enterprise));
  shown.push(...bidders.map((index) => rows[index]).filter((row) => !shown.includes(row)));
  const padding = laneHeight * 0.1;
  const middles = new Map();
  let height = 0;
  for (const row of shown) {
    const occupants = [...row.bars, ...row.enterprise.bookings].sort((one, other) => one.start - other.start);
    const lanes = lanesOf(occupants);
    lanes.forEach((lane, nth) => middles.set(occupants[nth], height + padding + (lane + 0.5) * laneHeight));
    row.top = height;
    row.height = (lanes.reduce((most, lane) => Math.max(most, lane), 0) + 1) * laneHeight + 2 * padding;
    height += row.height;
  }
  return { rows: shown, rowOf: rows, middles, height, barHeight: laneHeight * 0.76 };
}

function lanesOf(bars) {
  const freeFrom = [];
  return bars.map(({ start, end }) => {
    const free = freeFrom.findIndex((time) => time <= start + EPSILON);
    const lane = free < 0 ? freeFrom.length : free;
    freeFrom[lane] = end;
    return lane;
  });
}
