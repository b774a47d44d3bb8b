// Everything that a planner can try or send. One dialog and one banner serve all kinds.
//
// A kind has a `label`, a sentence `about` it, and these functions of the situation, the task and the answers:
//   fields  what to ask for. A field that `leads` makes those after it start anew.
//   change  the `question` in words, and the event's `type` and `data`. A `subject` tells it from others on its task.
// A kind for tasks also has `fits(task)`, and with `action(task)` it is a button in the task panel.

import { counted } from "../../lib/format.js";
import { cloudEvent } from "../events.js";
import { amount, byId, choice, inWords, moment, text, timestamp, wholeMinute } from "./fields.js";
import { TASK_KINDS } from "./task-kinds.js";

export const EVERY_CHAIN = "Once sent, it reaches every chain with this enterprise.";

const capacity = {
  label: "An enterprise's capacity changes",
  about: EVERY_CHAIN,
  fields: ({ enterprises, present }) => ({
    enterprise: choice("Enterprise", enterprises),
    slots: amount("Slots", 0, { step: 1, required: true, hint: "Tasks at once; 0 means closed" }),
    start: moment("From", present, { required: true }),
    end: moment("Until", NaN, { hint: "Empty means until further notice" }),
    reason: text("Reason", { placeholder: "Optional" }),
  }),
  change: ({ enterprises }, _, { enterprise, slots, start, end, reason }) => {
    const state = Number(slots) ? `has ${counted(Number(slots), "slot")}` : "is closed";
    const period = `from ${inWords(start)} until ${end ? inWords(end) : "further notice"}`;
    return {
      question: `${byId(enterprises, enterprise).label} ${state} ${period}`,
      type: "capacity.changed",
      subject: [enterprise, start],
      data: {
        enterprise,
        slots: Number(slots),
        startTime: timestamp(start),
        endTime: timestamp(end),
        reason: reason || undefined,
      },
    };
  },
};

const restored = {
  label: "An enterprise is back in service",
  about: `Ends its outages that have no end. ${EVERY_CHAIN}`,
  fields: ({ enterprises }) => {
    const down = enterprises.find(({ outages }) => outages.some(({ end }) => end === null));
    return { enterprise: choice("Enterprise", enterprises, down?.id) };
  },
  change: ({ enterprises }, _, { enterprise }) => ({
    question: `${byId(enterprises, enterprise).label} is back in service`,
    type: "capacity.changed",
    subject: enterprise,
    data: { enterprise, restored: true },
  }),
};

const deadline = {
  label: "Move the deadline",
  about: "The latest end of the whole chain.",
  fields: ({ units, scene }) => ({
    deadline: moment("Deadline", wholeMinute(units, scene.deadline), { hint: "Empty means no deadline" }),
  }),
  change: (_, __, { deadline }) => ({
    question: deadline ? `The deadline is ${inWords(deadline)}` : "There is no deadline",
    type: "deadline.changed",
    data: deadline ? { deadlineTime: timestamp(deadline) } : { cleared: true },
  }),
};

export const ENTERPRISE_KINDS = { capacity, restored };
export const KINDS = { ...ENTERPRISE_KINDS, deadline, ...TASK_KINDS };

/** A change as the page tries and sends it. Of two with one `key`, the later replaces the earlier. */
export function changeOf(situation, { kind, task, answers }) {
  const { view } = situation;
  const { question, type, subject, data, moment } = KINDS[kind].change(situation, task, answers);
  const address = type === "capacity.changed" ? {} : { chain: view.id, task: task?.id };
  return {
    question,
    events: [cloudEvent(view, type, { ...address, ...data }, moment)],
    key: JSON.stringify([type, task?.id, subject]),
    origin: { situation, wish: { kind, task, answers } },
  };
}
