// A modal form. It stays open, with what was typed, until its action has worked.

import { fill, focusKey, html } from "../../lib/dom.js";
import { button } from "../../lib/widgets.js";
import { faults } from "../feedback.js";

export const ID_PATTERN = "[A-Za-z0-9][A-Za-z0-9_\\-]{0,62}";

/**
 * `onSubmit` may throw an error, which is shown. `other` is a second action, with its own `label` and `onSubmit`.
 * Returns the submit button and the place for such messages.
 */
export function openDialog({ title, content, submitLabel, onSubmit, other, wide, staysOpen }) {
  const outcome = html("div.outcome", { role: "alert" });
  const submit = html("button.primary", submitLabel);
  const run = async (pressed, action) => {
    if (form.querySelector("[aria-busy=true]") || !form.reportValidity()) return;
    pressed.ariaBusy = "true";
    fill(outcome);
    try {
      await action();
      if (!staysOpen) dialog.close();
    } catch (error) {
      fill(outcome, faults(error));
      outcome.scrollIntoView({ block: "nearest" });
    }
    pressed.ariaBusy = "false";
  };
  const onsubmit = (event) => {
    event.preventDefault();
    run(submit, onSubmit);
  };
  const footer = html(
    "footer",
    button(staysOpen ? "Close" : "Cancel", () => dialog.close()),
    other && button(other.label, ({ currentTarget }) => run(currentTarget, other.onSubmit)),
    submit,
  );
  const form = html("form", { onsubmit }, html("h2", title), content, outcome, footer);
  // The button that opened the dialog may have been drawn anew meanwhile.
  const opener = document.activeElement;
  const onclose = () => {
    dialog.remove();
    if (!opener.isConnected) focusKey(document, opener.dataset.key);
  };
  const dialog = html(wide ? "dialog.wide" : "dialog", { "aria-label": title, onclose }, form);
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
