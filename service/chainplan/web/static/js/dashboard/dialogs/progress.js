// Reports that a task has started or finished.

import { fill, html } from "../../lib/dom.js";
import { requestId } from "../api.js";
import { cloudEvent, presentOf, send } from "../events.js";
import { toast } from "../feedback.js";
import { field, momentInput, openDialog, options } from "./dialog.js";

const REPORTS = [
  { id: "task.started", label: "It started" },
  { id: "task.finished", label: "It finished" },
  { id: "task.aborted", label: "It was given up" },
];

/** `schedule` is the selected plan's, if there is one; it orders the tasks and suggests the enterprise. */
export function openProgress(view, schedule, taskId) {
  const { tasks, enterprises } = view.scene;
  const placed = tasks.map((task, index) => ({
    ...task,
    start: schedule?.starts[index] ?? 0,
    at: task.place ?? schedule?.enterprises[index],
  }));
  const open = placed.filter((task) => task.state !== "finished").sort((one, other) => one.start - other.start);
  if (!open.length) return toast("info", "Every task is finished.");
  const [task, report, enterprise] = [
    html("select", options(open)),
    html("select", options(REPORTS)),
    html("select", { required: true }),
  ];
  const when = momentInput(presentOf(view), { required: true });
  const suggest = () => {
    const { state, bidders, at = bidders[0] } = open[task.selectedIndex];
    report.value = state === "running" ? "task.finished" : "task.started";
    fill(enterprise, options(bidders.map((index) => enterprises[index])));
    enterprise.selectedIndex = Math.max(0, bidders.indexOf(at));
  };
  if (taskId) task.value = taskId;
  task.addEventListener("change", suggest);
  suggest();
  // The same answers are the same event, so that a second try after a lost reply changes nothing.
  let id = requestId();
  const onchange = () => (id = requestId());
  const fields = [
    field("Task", task),
    field("What happened", report),
    field("Enterprise", enterprise),
    field("When", when),
  ];
  openDialog({
    title: "Report progress",
    content: [
      html("p.muted", "A report is a fact: plans are made around it."),
      html("div.pairs", { onchange }, fields),
    ],
    submitLabel: "Send report",
    onSubmit: () => {
      const data = { chain: view.id, task: task.value, enterprise: enterprise.value };
      const moment = when.value === when.defaultValue ? undefined : Date.parse(when.value);
      return send(view.id, { ...cloudEvent(view, report.value, data, moment), id });
    },
  });
}
