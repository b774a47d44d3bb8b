// The pool that a chain is in, and its priority there.

import { fill, html } from "../../lib/dom.js";
import { get, post } from "../api.js";
import { toast } from "../feedback.js";
import { ID_PATTERN, field, openDialog } from "./dialog.js";

/** Without a `pool`, not even an empty one, the service's default pool or else its largest is proposed. */
export function poolFields({ pool, priority = 0 } = {}) {
  const known = html("datalist", { id: "pools" });
  const name = html("input", { type: "text", pattern: ID_PATTERN, list: "pools", placeholder: "No pool" });
  const rank = priorityField(priority);
  name.defaultValue = pool ?? "";
  const offer = ({ pools, proposed }) => {
    fill(known, suggestions(pools));
    // The default value shows only until the user types one.
    name.defaultValue = pool ?? proposed;
  };
  const suggestions = (pools) => pools.map(({ id }) => html("option", { value: id }));
  // The field works without suggestions.
  const ready = get("pools").then(offer, () => {});
  const hint = "Orders in one pool share their enterprises, and never book the same slot. Type a new name to start one.";
  return {
    element: html("div.pairs", field("Pool", name, hint), rank.element, known),
    read: () => ready.then(() => ({ pool: name.value, priority: rank.read() })),
  };
}

export function priorityField(value = 0) {
  const input = html("input", { type: "number", step: 1, required: true, value });
  const hint = "An order may displace the unstarted work of those with a lower number.";
  return { element: field("Priority", input, hint), read: () => input.valueAsNumber };
}

export function openMembership({ id, pool, priority }) {
  const fields = poolFields({ pool: pool || undefined, priority });
  const save = async (settings) => {
    await post(`chains/${id}/pool`, {}, settings);
    toast("good", settings.pool ? `The chain is in the pool ${settings.pool}.` : "The chain is in no pool.");
  };
  openDialog({
    title: pool ? "Change pool or priority" : "Join a pool",
    content: fields.element,
    submitLabel: pool ? "Save" : "Join",
    onSubmit: async () => save(await fields.read()),
    other: pool && { label: "Leave the pool", onSubmit: () => save({ pool: "", priority }) },
  });
}
