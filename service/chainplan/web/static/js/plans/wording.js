// Changes and waits in a few words. The service's own sentences carry ids and UTC times, which suit a log better.

import { EPSILON } from "../lib/format.js";

/** `chart` holds the scene, its units and the schedule. */
export function changeInWords({ scene, units, schedule }, { task, reassigned, fromEnterprise, fromStart }) {
  const [from, to] = [fromEnterprise, schedule.enterprises[task]].map((index) => scene.enterprises[index].label);
  const shift = schedule.starts[task] - fromStart;
  const timing = `${units.duration(Math.abs(shift))} ${shift > 0 ? "later" : "earlier"}`;
  if (!reassigned) return `Starts ${timing}, still at ${to}.`;
  return `Moves from ${from} to ${to}${Math.abs(shift) > EPSILON ? ` and starts ${timing}` : ""}.`;
}

export function waitInWords({ scene, schedule }, { task, waitsFor, blockingTask }) {
  const placeOf = (index) => scene.enterprises[schedule.enterprises[index]]?.label;
  const [place, blocker] = [placeOf(task), scene.tasks[blockingTask]?.label];
  return {
    nothing: `${scene.tasks[task].state === "planned" ? "Can start at once" : "Already started"} at ${place}.`,
    predecessor: `Waits for ${blocker} to end.`,
    transport: `Waits for the shipment from ${placeOf(blockingTask)}.`,
    enterprise_busy: `Waits while ${place} is busy${blocker ? ` with ${blocker}` : ""}.`,
    enterprise_closed: `Waits for ${place} to open.`,
    release: "Waits for its release.",
    commitment: "Waits for its committed start.",
    lag: `Waits for the lag after ${blocker}.`,
    booking: `Waits while ${place} is booked for ${blockingOrder(scene, schedule, task) || "other work"}.`,
    pin: scene.tasks[task].pin === "frozen" ? "Keeps its start in the frozen zone." : "Waits for its pinned start.",
  }[waitsFor];
}

/** The chain whose booking is the last to end before the task starts. */
function blockingOrder(scene, { enterprises, starts }, task) {
  const before = scene.enterprises[enterprises[task]].bookings.filter(({ end }) => end <= starts[task] + EPSILON);
  return before.toSorted((one, other) => other.end - one.end)[0]?.chain;
}
