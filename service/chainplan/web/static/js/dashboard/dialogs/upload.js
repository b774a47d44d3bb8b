// Creates a chain from a file. The file is checked as soon as it is chosen, and its faults are listed by place.

import { fill, html } from "../../lib/dom.js";
import { counted } from "../../lib/format.js";
import { icon } from "../../lib/icons.js";
import { notice, shortList, skeleton } from "../../lib/widgets.js";
import { post, requestId } from "../api.js";
import { faults } from "../feedback.js";
import { field, openDialog } from "./dialog.js";

const ID_PATTERN = "[A-Za-z0-9][A-Za-z0-9_\\-]{0,62}";

export function openUpload(onCreated) {
  const picker = html("input", { type: "file", accept: ".xlsx,.json,.zip,.csv", "aria-label": "Problem file" });
  const caption = html("b", "Choose a file, or drop it here");
  const id = html("input", { type: "text", required: true, pattern: ID_PATTERN, autocomplete: "off" });
  const kinds = html("small.muted", "A workbook (.xlsx), JSON, or a .zip of CSV files");
  let file, request;
  const { submit, outcome } = openDialog({
    title: "New chain",
    content: [
      html("div.drop", icon("upload"), caption, kinds, picker),
      field("Chain id", id, "Letters, digits, - and _"),
    ],
    submitLabel: "Create chain",
    onSubmit: async () => {
      await post(`chains/${id.value}`, file, { filename: file.name, requestId: request });
      onCreated(id.value);
    },
  });
  submit.disabled = true;
  picker.addEventListener("change", async () => {
    const [chosen] = picker.files;
    if (!chosen) return;
    [file, request, submit.disabled] = [chosen, requestId(), true];
    // Lets the same file be chosen again once it is mended.
    picker.value = "";
    fill(caption, file.name);
    fill(outcome, skeleton(2));
    // The default value shows only until the user types one.
    id.defaultValue = suggestedId(file.name);
    const result = await post("files/check", file, { filename: file.name }).catch((error) => error);
    if (file !== chosen) return;
    submit.disabled = !result.valid;
    fill(outcome, result.valid ? summary(result) : faults(result));
  });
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

function suggestedId(filename) {
  return (filename.replace(/\.\w+$/, "").match(/[A-Za-z0-9]+/g) ?? []).join("-").slice(0, 63);
}
