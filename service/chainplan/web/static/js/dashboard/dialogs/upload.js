// Asks for a problem file. The file is checked as soon as it is chosen, and its faults are listed by place.

import { fill, html } from "../../lib/dom.js";
import { counted } from "../../lib/format.js";
import { icon } from "../../lib/icons.js";
import { notice, shortList, skeleton } from "../../lib/widgets.js";
import { post } from "../api.js";
import { faults } from "../feedback.js";
import { openDialog } from "./dialog.js";

/**
 * `fields` stand under the file, and `onChosen` is told each file's name.
 * `onSubmit` gets the upload: its `filename`, and `send(path, query)`, which posts it.
 */
export function openUpload({ title, fields, submitLabel, onChosen = () => {}, onSubmit }) {
  const picker = html("input", { type: "file", accept: ".xlsx,.json,.zip,.csv", "aria-label": "Problem file" });
  const caption = html("b", "Choose a file, or drop it here");
  const kinds = html("small.muted", "A workbook (.xlsx), JSON, or a .zip of CSV files");
  let upload;
  const { submit, outcome } = openDialog({
    title,
    content: [html("div.drop", icon("upload"), caption, kinds, picker), fields],
    submitLabel,
    onSubmit: () => onSubmit(upload),
  });
  submit.disabled = true;
  picker.addEventListener("change", async () => {
    const [file] = picker.files;
    if (!file) return;
    const chosen = (upload = uploadOf(file));
    submit.disabled = true;
    // Lets the same file be chosen again once it is mended.
    picker.value = "";
    fill(caption, file.name);
    fill(outcome, skeleton(2));
    onChosen(file.name);
    const result = await chosen.send("files/check").catch((error) => error);
    if (upload !== chosen) return;
    submit.disabled = !result.valid;
    fill(outcome, result.valid ? summary(result) : faults(result));
  });
}

function uploadOf(file) {
  return { filename: file.name, send: (path, query) => post(path, file, { filename: file.name, ...query }) };
}

function summary({ name, taskCount, enterpriseCount, warnings }) {
  const size = `${counted(taskCount, "task")} and ${counted(enterpriseCount, "enterprise")}, with no faults.`;
  const notes =
    warnings.length > 0 &&
    notice(
      "warn",
      shortList(warnings, (text) => html("li", text)),
    );
  return [notice("good", name && html("b", `${name}: `), size), notes];
}
