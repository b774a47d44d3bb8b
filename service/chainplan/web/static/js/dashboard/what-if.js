// The banner over a what-if: what was tried, what it would do, and the way to make it real.

import { html } from "../lib/dom.js";
import { EPSILON, signed } from "../lib/format.js";
import { icon } from "../lib/icons.js";
import { badge, button } from "../lib/widgets.js";
import { Front } from "../plans/front.js";
import { openDialog } from "./dialogs/dialog.js";
import { send } from "./events.js";
import { OUTLOOKS } from "./labels.js";

export function whatIfBanner(view, trial, { canWrite, onEdit, onEnd }) {
  const confirm = () =>
    openDialog({
      title: "Send this for real?",
      content: [
        html("p", html("b", trial.question)),
        html("p.muted", "Every chain with this enterprise is planned again."),
      ],
      submitLabel: "Send event",
      onSubmit: () => send(view.id, trial.event).then(onEnd),
    });
  const outdated = trial.view.revision !== view.revision && ` It was tried on revision ${trial.view.revision}.`;
  return html(
    "div.what-if",
    { role: "status" },
    icon("flask"),
    html(
      "div",
      html("p", html("b", `What if: ${trial.question}`), " ", badge(OUTLOOKS[trial.view.outlook])),
      html("p", effect(new Front(view), new Front(trial.view)), " Nothing is stored.", outdated),
    ),
    html(
      "div.actions",
      button("Discard", onEnd),
      button("Edit", onEdit),
      canWrite && button("Send for real", confirm, { kind: "primary", symbol: "send" }),
    ),
  );
}

function effect({ recommended: before }, { recommended: after, units }) {
  if (!after) return "No plan would be left.";
  if (!before) return "There would be a plan again.";
  const same = ["makespan", "cost"].every((key) => Math.abs(after[key] - before[key]) < EPSILON);
  if (same) return "The recommended plan would end as before, at the same cost.";
  const [time, cost] = [
    signed(after.makespan - before.makespan, units.duration),
    signed(after.cost - before.cost, units.money),
  ];
  return `The recommended plan would change by ${time} and ${cost}.`;
}
