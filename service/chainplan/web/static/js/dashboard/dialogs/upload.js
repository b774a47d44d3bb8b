// Asks for a problem file. The file is checked as soon as it is chosen, and again whenever its mapping changes.

import { fill, html } from "../../lib/dom.js";
import { counted } from "../../lib/format.js";
import { icon } from "../../lib/icons.js";
import { button, notice, shortList, skeleton } from "../../lib/widgets.js";
import { post } from "../api.js";
import { faults } from "../feedback.js";
import { openDialog } from "./dialog.js";
import { filePreview } from "./preview.js";

// The mapping travels in the address, of which the server takes 8 kB.
const LONGEST_MAPPING = 7000;

/**
 * `fields` stand between the file and its preview, and `onChosen` is told each file's name.
 * `onSubmit` gets the upload: its `filename`, and `send(path, query)`, which posts it.
 */
export function openUpload({ title, fields, submitLabel, onChosen = () => {}, onSubmit }) {
  const picker = html("input", {
    type: "file",
    accept: ".xlsx,.json,.zip,.csv,.tsv,.txt",
    "aria-label": "Problem file",
  });
  const caption = html("b", "Choose a file, or drop it here");
  const kinds = html("small.muted", "A workbook (.xlsx), CSV, JSON, or a .zip of CSV files");
  const preview = filePreview(() => check());
  let file, upload;
  const { submit, outcome } = openDialog({
    title,
    content: [html("div.drop", icon("upload"), caption, kinds, picker), fields, preview.element],
    submitLabel,
    onSubmit: () => onSubmit(upload),
  });
  submit.disabled = true;
  // A long preview pushes the findings out of view, but never the buttons.
  const pointer = html("span.findings");
  submit.parentElement.prepend(pointer);
  const pointTo = (label) => fill(pointer, label && button(label, () => outcome.scrollIntoView(), { kind: "link" }));
  const check = async () => {
    const checked = (upload = uploadOf(file, preview.mappingText()));
    submit.disabled = true;
    fill(outcome, skeleton(2));
    pointTo(null);
    const result = await checked.send("files/check").catch((error) => error);
    if (upload !== checked) return;
    submit.disabled = !result.valid;
    preview.show(result);
    fill(outcome, result.valid ? summary(result) : faults(result));
    if (!result.valid) pointTo("See what is wrong");
    else if (result.warnings.length) pointTo(`See ${counted(result.warnings.length, "warning")}`);
  };
  picker.addEventListener("change", () => {
    const [chosen] = picker.files;
    if (!chosen) return;
    if (chosen.name !== file?.name) preview.forget();
    file = chosen;
    // Lets the same file be chosen again once it is mended.
    picker.value = "";
    fill(caption, file.name);
    onChosen(file.name);
    check();
  });
}

function uploadOf(file, mapping) {
  const send = async (path, query) => {
    if (encodeURIComponent(mapping).length > LONGEST_MAPPING) {
      throw new Error("The mapping is too long for the dashboard. Save it, and use it with chainplan convert.");
    }
    return post(path, file, { filename: file.name, mapping, ...query });
  };
  return { filename: file.name, send };
}

function summary({ name, totals, warnings, sheets, ...read }) {
  const notes =
    warnings.length > 0 &&
    notice(
      "warn",
      shortList(warnings, (text) => html("li", text)),
    );
  return [notice("good", name && html("b", `${name}: `), `${totals}. No faults.`), sheets && firstOffers(read), notes];
}

/** As they are after units, quantities and rates. */
function firstOffers({ offers, timeUnit, currency }) {
  const number = (value) => value.toLocaleString("en", { maximumFractionDigits: 3 });
  const row = (tag, texts) =>
    html(
      "tr",
      texts.map((text) => html(tag, text)),
    );
  const head = row("th", [
    "First offers, as read",
    "Enterprise",
    `Duration (${timeUnit}s)`,
    `Cost${currency && ` (${currency})`}`,
  ]);
  const rows = offers.map(({ task, enterprise, duration, cost }) =>
    row("td", [task, enterprise, number(duration), number(cost)]),
  );
  return html("div.cells", html("table", { "aria-label": "First offers" }, html("thead", head), html("tbody", rows)));
}
