// A modal form. It stays open, with what was typed, until its action has worked.

import { fill, html } from "../../lib/dom.js";
import { button } from "../../lib/widgets.js";
import { faults } from "../feedback.js";

/** `onSubmit` may throw an ApiError, which is shown. Returns the submit button and the place for such messages. */
export function openDialog({ title, content, submitLabel, onSubmit }) {
  const outcome = html("div.outcome", { role: "alert" });
  const submit = html("button.primary", submitLabel);
  const onsubmit = async (event) => {
    event.preventDefault();
    if (submit.ariaBusy === "true") return;
    submit.ariaBusy = "true";
    fill(outcome);
    try {
      await onSubmit();
      dialog.close();
    } catch (error) {
      fill(outcome, faults(error));
    }
    submit.ariaBusy = "false";
  };
  const footer = html(
    "footer",
    button("Cancel", () => dialog.close()),
    submit,
  );
  const form = html("form", { onsubmit }, html("h2", title), content, outcome, footer);
  const dialog = html("dialog", { "aria-label": title, onclose: () => dialog.remove() }, form);
  document.body.append(dialog);
  dialog.showModal();
  return { submit, outcome };
}

export function field(label, control, hint) {
  return html("div.field", html("label", html("span", label), control), hint && html("small.muted", hint));
}

export function options(items) {
  return items.map(({ id, label }) => html("option", { value: id }, label));
}

/** An input for a local date and time; `Date.parse` reads its value. */
export function momentInput(moment, attributes) {
  const local = moment && new Date(moment - new Date(moment).getTimezoneOffset() * 60e3).toISOString().slice(0, 16);
  return html("input", { type: "datetime-local", value: local, max: "9999-12-30T00:00", ...attributes });
}
