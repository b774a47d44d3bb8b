// Asks for a change of any kind, to be tried on a copy of the chain or sent for real.

import { fill, html } from "../../lib/dom.js";
import { byId, choice } from "../changes/fields.js";
import { KINDS, changeOf } from "../changes/kinds.js";
import { field, openDialog, options } from "./dialog.js";

/** `wish` holds the kind to begin with, and perhaps a task and answers. Without `onSend` a change can only be tried. */
export function openChange(situation, wish, { onTry, onSend }) {
  const tasks = situation.tasks();
  const tasksFor = (kind) => KINDS[kind].fits && tasks.filter(KINDS[kind].fits);
  const offered = Object.entries(situation.kinds).filter(([kind]) => tasksFor(kind)?.length !== 0);
  const kinds = offered.map(([id, { label }]) => ({ id, label }));
  const about = html("p.muted");
  const form = html("div.pairs");
  let task, controls, made;

  const read = () => Object.fromEntries(Object.entries(controls).map(([name, control]) => [name, control.value]));

  const draw = (answers) => {
    const kind = (byId(kinds, answers.kind) ?? kinds[0]).id;
    const fitting = tasksFor(kind);
    task = fitting && (byId(fitting, answers.task ?? task?.id) ?? fitting[0]);
    const fields = {
      kind: choice("Change", kinds, kind, { leads: true }),
      ...(task && { task: choice("Task", fitting, task.id, { leads: true }) }),
      ...KINDS[kind].fields(situation, task, answers),
    };
    const given = { ...answers, kind, task: task?.id };
    controls = {};
    const shown = Object.entries(fields).map(([name, { label, hint, leads, items, value, ...attributes }], nth) => {
      const onchange = leads ? () => draw(Object.fromEntries(Object.entries(read()).slice(0, nth + 1))) : null;
      const common = { onchange, "data-key": name, ...attributes };
      const control = (controls[name] = items ? html("select", common, options(items)) : html("input", common));
      control.value = given[name] ?? value ?? items?.[0].id ?? "";
      return field(label, control, hint);
    });
    fill(about, KINDS[kind].about);
    fill(form, shown);
  };

  // The same answers are the same event, so that a second try after a lost reply changes nothing.
  const change = () => {
    const { kind, task: _, ...answers } = read();
    const state = JSON.stringify(read());
    if (made?.state !== state) made = { state, change: changeOf(situation, { kind, task, answers }) };
    return made.change;
  };

  draw({ kind: wish.kind, task: wish.task?.id, ...wish.answers });
  // A planner who came with a task has only the answers after the kind and the task to give.
  if (wish.task) Object.values(controls)[2]?.setAttribute("autofocus", "");
  openDialog({
    title: onSend ? "Try or send a change" : "Try a change",
    content: [form, about],
    submitLabel: "Try it",
    onSubmit: () => onTry(change()),
    other: onSend && { label: "Send for real", onSubmit: () => onSend(change()) },
  });
}
