// Downloads the selected plan.

import { html } from "../../lib/dom.js";
import { download } from "../api.js";
import { openDialog } from "./dialog.js";

const KINDS = [
  ["xlsx", "Workbook", "The front, the schedule, shipments and a work list for each enterprise"],
  ["csv", "CSV", "The schedule as one table"],
  ["b2mml", "B2MML", "An ISA-95 operations schedule, for an MES"],
  ["html", "Report", "These charts as one file that works offline and can be mailed"],
];

export function openExport({ id, revision }, front, plan) {
  const choice = ([value, name, about], nth) =>
    html(
      "label.choice",
      html("input", { type: "radio", name: "kind", value, checked: nth === 0 }),
      html("b", name),
      html("small.muted", about),
    );
  const choices = html("div.choices", { role: "radiogroup", "aria-label": "Format" }, KINDS.map(choice));
  openDialog({
    title: `Export plan ${front.plans.indexOf(plan) + 1}`,
    content: choices,
    submitLabel: "Download",
    onSubmit: () =>
      download(`chains/${id}/plans/${plan.id}/export`, { revision, kind: choices.querySelector(":checked").value }),
  });
}
