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

/** The changes, and the view that they would lead to. `subject` is the path of a chain or a pool. */
export async function tried(subject, changes) {
  return { changes, view: await post(`${subject}/what-if`, eventsOf(changes)).catch(inPlainWords) };
}

/** The what-if's changes with one added, one taken out, or both. */
export function revised(trial, added, removed) {
  const kept = (trial?.changes ?? []).filter((change) => change !== removed && change.key !== added?.key);
  return added ? [...kept, added] : kept;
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

/** What a chain's what-if would do. */
export function chainOutcome(view, copy) {
  const outdated = copy.revision !== view.revision && ` It was tried on revision ${copy.revision}.`;
  const words = effect(new Front(view), new Front(copy));
  return [badge(OUTLOOKS[copy.outlook]), ` ${words}`, unkeptPins(view, copy), outdated];
}

/** `chain` is missing for a pool's what-if. */
export function whatIfBanner(changes, outcome, { chain, canWrite, onEdit, onRemove, onEnd }) {
  const entry = (change) =>
    html(
      "li",
      html("b", withLocalTimes(change.question)),
      change.origin && button("Edit", () => onEdit(change), { kind: "link", "data-key": change.key }),
      changes.length > 1 && button("Remove", () => onRemove(change), { kind: "link" }),
    );
  const confirm = () => confirmSending(chain, changes, onEnd);
  const content = [html("ul", changes.map(entry)), html("p", outcome, " This is a what-if: nothing is stored.")];
  const send = canWrite && button("Send for real", confirm, { kind: "primary", symbol: "send", "data-key": "send" });
  return proposalBanner("flask", content, onEnd, send);
}

/** Says that the page shows something that is not stored. */
export function proposalBanner(symbol, content, onDiscard, action) {
  const actions = html("div.actions", button("Discard", onDiscard, { "data-key": "discard" }), action);
  return html("div.what-if", { role: "status" }, icon(symbol), html("div", content), actions);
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
