// What a planner can change about one task. kinds.js says what a kind consists of.

import { UNIT_MILLISECONDS, number } from "../../lib/format.js";
import { amount, byId, choice, inWords, localText, moment, timestamp, wholeMinute } from "./fields.js";

const REPORTS = [
  { id: "task.started", label: "It started", verb: "started" },
  { id: "task.finished", label: "It finished", verb: "finished" },
  { id: "task.aborted", label: "It was given up", verb: "was given up" },
];
const MEASURES = [
  { id: "remaining", label: "Work left" },
  { id: "percentComplete", label: "Share done" },
  { id: "expectedEndTime", label: "Expected end" },
];
const TIMINGS = [
  { id: "", label: "Whenever it fits" },
  { id: "set", label: "At a set time" },
];
const TIME_TO_DECIDE = 10 * UNIT_MILLISECONDS.minute;

const isOpen = (task) => task.state !== "finished";
const isMovable = (task) => task.state === "planned";
const isPinned = (task) => task.pinnedEnterprise !== null || task.pin !== null;
const pinnedStart = (task) => (task.startIsPinned ? task.pinnedStart : null);

const pin = {
  label: "Pin a task",
  action: () => "Pin",
  about: "Plans keep a pin ahead of every date.",
  fits: isMovable,
  fields: (situation, task, { timing = pinnedStart(task) === null ? "" : "set" }) => {
    const bidders = [{ id: "", label: "Any bidder" }, ...task.offers];
    const start = startToPin(situation, pinnedStart(task) ?? task.start ?? 0);
    return {
      enterprise: choice("Enterprise", bidders, (situation.enterprises[task.pinnedEnterprise] ?? task.at).id),
      timing: choice("Timing", TIMINGS, timing, { leads: true }),
      ...(timing && { start: moment("Start", start, { required: true }) }),
    };
  },
  change: ({ enterprises }, task, { enterprise, start }) => {
    if (!enterprise && !start) throw new Error("Choose an enterprise or a start.");
    const place = enterprise ? ` to ${byId(enterprises, enterprise).label}` : "";
    return {
      question: `${task.label} is pinned${place}${start ? `, to start on ${inWords(start)}` : ""}`,
      type: "pin.changed",
      data: { enterprise: enterprise || undefined, startTime: timestamp(start), cleared: true },
    };
  },
};

/** The wish for a task that was dropped at a place. A pin on its start stays if only the row changed. */
export function draggedPin(situation, task, { enterprise, start }) {
  const time = start ?? pinnedStart(task);
  const timing = time !== null && { timing: "set", start: localText(startToPin(situation, time)) };
  return { kind: "pin", task, answers: { enterprise: situation.enterprises[enterprise].id, ...timing } };
}

/** The wall clock runs on while the planner looks at the result, and a pin in the past is refused. */
function startToPin({ units, view, present }, time) {
  return Math.max(wholeMinute(units, time), view.clock === "wall" ? present + TIME_TO_DECIDE : 0);
}

const release = {
  label: "Release a pinned task",
  action: () => "Release",
  about: "Plans may again choose its enterprise and its start.",
  fits: (task) => isMovable(task) && isPinned(task),
  fields: () => ({}),
  change: (_, task) => ({
    question: `${task.label} is released`,
    type: "pin.changed",
    data: { cleared: true, unfrozen: task.frozen || undefined },
  }),
};

const offer = {
  label: "Revise or add an offer",
  about: "Give the figures as quoted. Plans add the expected overrun.",
  fits: isOpen,
  fields: ({ units, enterprises }, task, { enterprise = task.at.id }) => {
    const others = enterprises.filter(({ id }) => !byId(task.offers, id));
    const bidders = [...task.offers, ...others.map(({ id, label }) => ({ id, label: `${label} (new offer)` }))];
    const quoted = byId(task.offers, enterprise);
    return {
      enterprise: choice("Enterprise", bidders, enterprise, { leads: true }),
      duration: amount(`Duration (${units.unit}s)`, quoted?.duration, { required: true }),
      cost: amount(units.currency ? `Price (${units.currency})` : "Price", quoted?.cost, { required: true }),
    };
  },
  change: ({ units, enterprises }, task, { enterprise, duration, cost }) => {
    const terms = `${units.duration(Number(duration))} for ${units.money(Number(cost))}`;
    return {
      question: `${byId(enterprises, enterprise).label} offers ${task.label} in ${terms}`,
      type: "offer.changed",
      subject: enterprise,
      data: { enterprise, duration: Number(duration), cost: Number(cost) },
    };
  },
};

const withdrawal = {
  label: "Withdraw an offer",
  about: "Plans no longer give the task to this enterprise.",
  fits: isMovable,
  fields: (_, task) => ({ enterprise: choice("Enterprise", task.offers, task.at.id) }),
  change: (_, task, { enterprise }) => ({
    question: `${byId(task.offers, enterprise).label} withdraws its offer for ${task.label}`,
    type: "offer.withdrawn",
    subject: enterprise,
    data: { enterprise },
  }),
};

const due = {
  label: "Move a due date",
  action: (task) => (task.due === null ? "Set due date" : "Move due date"),
  about: "The latest end of this task, such as the last one of an order.",
  fits: isOpen,
  fields: ({ units }, task) => ({ due: moment("Due", wholeMinute(units, task.due), { hint: "Empty means no date" }) }),
  change: (_, task, { due }) => ({
    question: `${task.label} ${due ? `is due on ${inWords(due)}` : "has no due date"}`,
    type: "deadline.changed",
    data: due ? { deadlineTime: timestamp(due) } : { cleared: true },
  }),
};

const arrival = {
  label: "Revise a shipment's arrival",
  about: "For finished goods on their way to this task.",
  fits: (task) => task.underWay.length > 0,
  fields: ({ units }, { underWay }, { predecessor = underWay[0].id }) => ({
    predecessor: choice("Goods from", underWay, predecessor, { leads: true }),
    arrival: moment("Arrival", wholeMinute(units, byId(underWay, predecessor).arrival), { required: true }),
  }),
  change: (_, task, { predecessor, arrival }) => {
    const { label, destination } = byId(task.underWay, predecessor);
    return {
      question: `The goods from ${label} reach ${destination.label} on ${inWords(arrival)}`,
      type: "shipment.changed",
      subject: predecessor,
      data: { predecessor, destination: destination.id, arrivalTime: timestamp(arrival) },
    };
  },
};

const remaining = {
  label: "Report what is left of a job",
  action: () => "Report what is left",
  about: "The report replaces what the offer's duration implies.",
  fits: (task) => task.state === "running" || task.state === "stranded",
  fields: ({ units }, task, { measure = MEASURES[0].id }) => {
    const required = true;
    const value = {
      remaining: amount(`Working time left (${units.unit}s)`, undefined, { required }),
      percentComplete: amount("Done (%)", undefined, { required, max: 100 }),
      expectedEndTime: moment("Ends", wholeMinute(units, task.end), { required }),
    }[measure];
    return { measure: choice("Given as", MEASURES, measure, { leads: true }), value };
  },
  change: ({ units }, task, { measure, value }) => {
    const [phrase, given] = {
      remaining: () => [`has ${units.duration(Number(value))} of work left`, Number(value)],
      percentComplete: () => [`is ${number(Number(value))}% done`, Number(value)],
      expectedEndTime: () => [`is expected to end on ${inWords(value)}`, timestamp(value)],
    }[measure]();
    return {
      question: `${task.label} ${phrase}`,
      type: "task.progressed",
      data: { enterprise: task.startedAt.id, [measure]: given },
    };
  },
};

const report = {
  label: "Report a start or a finish",
  action: (task) => (task.state === "running" ? "Report finish" : "Report start"),
  about: "A report is a fact: plans are made around it.",
  fits: isOpen,
  fields: ({ present, units }, task, { type = REPORTS[task.state === "running" ? 1 : 0].id }) => {
    const isAbort = type === "task.aborted";
    return {
      type: choice("What happened", REPORTS, type, { leads: true }),
      enterprise: choice("Enterprise", task.offers, ((isAbort && task.startedAt) || task.at).id),
      when: moment("When", present, { required: true }),
      ...(isAbort && { cost: amount(units.currency ? `Money lost (${units.currency})` : "Money lost") }),
    };
  },
  change: ({ present }, task, { type, enterprise, when, cost }) => ({
    question: `${task.label} ${byId(REPORTS, type).verb} at ${byId(task.offers, enterprise).label} on ${inWords(when)}`,
    type,
    data: { enterprise, cost: cost ? Number(cost) : undefined },
    moment: when === localText(present) ? undefined : Date.parse(when),
  }),
};

export const TASK_KINDS = { pin, release, report, remaining, due, arrival, offer, withdrawal };
