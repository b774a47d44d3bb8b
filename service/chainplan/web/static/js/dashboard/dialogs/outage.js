// Asks for an outage, or for the end of one, and tries it on a copy of the chain.

import { html } from "../../lib/dom.js";
import { counted, shortMoment } from "../../lib/format.js";
import { post } from "../api.js";
import { cloudEvent, presentOf } from "../events.js";
import { field, momentInput, openDialog, options } from "./dialog.js";

const CHANGES = [
  { id: "outage", label: "Loses capacity" },
  { id: "restored", label: "Is back in service" },
];

/** `earlier` holds the answers of the last try. `onTried` gets the event and the view that it would lead to. */
export function openOutage(view, earlier, onTried) {
  const inputs = {
    enterprise: html("select", options(view.scene.enterprises)),
    change: html("select", options(CHANGES)),
    start: momentInput(presentOf(view), { required: true }),
    end: momentInput(),
    slots: html("input", { type: "number", min: 0, step: 1, value: 0, required: true }),
    reason: html("input", { type: "text", placeholder: "Optional" }),
  };
  for (const [name, value] of Object.entries(earlier ?? {})) inputs[name].value = value;
  const period = html(
    "fieldset.pairs",
    field("From", inputs.start),
    field("Until", inputs.end, "Empty means until further notice"),
    field("Slots left", inputs.slots, "0 means closed"),
    field("Reason", inputs.reason),
  );
  const adapt = () => (period.hidden = period.disabled = inputs.change.value === "restored");
  inputs.change.addEventListener("change", adapt);
  adapt();
  openDialog({
    title: "What if…",
    content: [
      html("p.muted", "Plans a copy of the chain. You can look at the result before anything is sent."),
      html("div.pairs", field("Enterprise", inputs.enterprise), field("Change", inputs.change)),
      period,
    ],
    submitLabel: "Try it",
    onSubmit: async () => {
      const answers = Object.fromEntries(Object.entries(inputs).map(([name, input]) => [name, input.value]));
      const event = cloudEvent(view, "capacity.changed", dataOf(answers));
      const question = `${inputs.enterprise.selectedOptions[0].text} ${phraseOf(answers)}`;
      onTried({ answers, event, question, view: await post(`chains/${view.id}/what-if`, event) });
    },
  });
}

function dataOf({ enterprise, change, start, end, slots, reason }) {
  if (change === "restored") return { enterprise, restored: true };
  const timestamp = (local) => (local ? new Date(local).toISOString() : undefined);
  return {
    enterprise,
    slots: Number(slots),
    startTime: timestamp(start),
    endTime: timestamp(end),
    reason: reason || undefined,
  };
}

function phraseOf({ change, start, end, slots }) {
  if (change === "restored") return "is back in service";
  const state = Number(slots) ? `has ${counted(Number(slots), "slot")}` : "is closed";
  return `${state} from ${shortMoment(Date.parse(start))} until ${end ? shortMoment(Date.parse(end)) : "further notice"}`;
}
