// A what-if: changes that are tried together on a copy of the chain, and the banner that says what they would do.

import { html } from "../lib/dom.js";
import { EPSILON, withLocalTimes } from "../lib/format.js";
import { icon } from "../lib/icons.js";
import { badge, button } from "../lib/widgets.js";
import { Front } from "../plans/front.js";
import { post } from "./api.js";
import { EVERY_CHAIN } from "./changes/kinds.js";
import { openDialog } from "./dialogs/dialog.js";
import { inPlainWords, send } from "./events.js";
import { OUTLOOKS } from "./labels.js";

const eventsOf = (changes) => changes.flatMap((change) => change.events);
const questions = (changes) => changes.map(({ question }) => html("p", html("b", withLocalTimes(question))));

/** The changes, and the view that they would lead to. */
export async function tried(chain, changes) {
  return { changes, view: await post(`chains/${chain}/what-if`, eventsOf(changes)).catch(inPlainWords) };
}

export function confirmSending(chain, changes, onSent = () => {}) {
  const events = eventsOf(changes);
  const reach = events.some(({ data }) => !data.chain) ? EVERY_CHAIN : "The chain is planned again.";
  openDialog({
    title: "Send this for real?",
    content: [questions(changes), html("p.muted", reach, " Sending commits no plan, unless the chain commits by itself.")],
    submitLabel: events.length > 1 ? `Send ${events.length} events` : "Send event",
    onSubmit: () => send(chain, events).then(onSent),
  });
}

export function whatIfBanner(view, trial, { canWrite, onEdit, onRemove, onEnd }) {
  const { changes } = trial;
  const outdated = trial.view.revision !== view.revision && ` It was tried on revision ${trial.view.revision}.`;
  const entry = (change) =>
    html(
      "li",
      html("b", withLocalTimes(change.question)),
      change.origin && button("Edit", () => onEdit(change), { kind: "link", "data-key": change.key }),
      changes.length > 1 && button("Remove", () => onRemove(change), { kind: "link" }),
    );
  const confirm = () => confirmSending(view.id, changes, onEnd);
  return html(
    "div.what-if",
    { role: "status" },
    icon("flask"),
    html(
      "div",
      html("ul", changes.map(entry)),
      html(
        "p",
        badge(OUTLOOKS[trial.view.outlook]),
        ` ${effect(new Front(view), new Front(trial.view))}`,
        unkeptPins(view, trial.view),
        " This is a what-if: nothing is stored.",
        outdated,
      ),
    ),
    html(
      "div.actions",
      button("Discard", onEnd, { "data-key": "discard" }),
      canWrite && button("Send for real", confirm, { kind: "primary", symbol: "send", "data-key": "send" }),
    ),
  );
}

/** How one plan differs from another, such as "2 days longer and 400 EUR cheaper". Empty if it does not. */
function differenceInWords(units, before, after) {
  const part = (key, write, more, less) => {
    const change = after[key] - before[key];
    return Math.abs(change) > EPSILON && `${write(Math.abs(change))} ${change > 0 ? more : less}`;
  };
  const parts = [part("makespan", units.duration, "longer", "shorter"), part("cost", units.money, "dearer", "cheaper")];
  return parts.filter(Boolean).join(" and ");
}

function effect({ recommended: before }, { recommended: after, units }) {
  if (!after) return "No plan would be left.";
  if (!before) return "There would be a plan again.";
  const difference = differenceInWords(units, before, after);
  return `The recommended plan would ${difference ? `be ${difference}` : "end as before, at the same cost"}.`;
}

/** The page's own warning may have scrolled out of sight. */
function unkeptPins(before, after) {
  const isNew = ({ id, pin }) => pin === "lifted" && !before.planSet.liftedPins.includes(id);
  const names = after.scene.tasks.filter(isNew).map(({ label }) => label);
  return names.length > 0 && html("b.bad", ` ${names.join(", ")} could not start as pinned.`);
}
