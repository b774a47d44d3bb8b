// The enterprises that the selected plan depends on, worst first.

import { html } from "../lib/dom.js";
import { signed } from "../lib/format.js";
import { badge, shortList, skeleton } from "../lib/widgets.js";
import { get } from "./api.js";
import { byId } from "./changes/fields.js";

export const EXPOSURE = {
  title: "Exposure",
  note: "If one partner is lost",
  about: "Plans again without each enterprise in turn, which takes some seconds.",
  action: "Rank the enterprises",
};

/** The subject of the card. */
export function exposureOf({ id, revision }, front, plan) {
  const load = async () => {
    const { exposures } = await get(`chains/${id}/plans/${plan.id}/exposure`);
    return exposures ? ranking(front, exposures) : skeleton();
  };
  return { key: `${revision} ${plan.id}`, taskCount: front.scene.tasks.length, load };
}

function ranking({ scene, units }, exposures) {
  if (!exposures.length) return html("p.muted", "No work is left that an outage could hit.");
  const label = (items, id) => byId(items, id)?.label ?? id;
  const entry = ({ enterprise, recoverable, delay, extraCost, lateness, singleSourceTasks, description }) => {
    const harm = recoverable
      ? html("span.numeric", delay ? signed(delay, units.duration) : "No delay")
      : badge({ label: "No recovery", tone: "bad" });
    const alone = singleSourceTasks.map((task) => label(scene.tasks, task)).join(", ");
    const late = lateness > 0 ? `, late by ${units.duration(lateness)}` : "";
    const note = recoverable ? signed(extraCost, units.money) + late : alone ? `Only source of ${alone}` : description;
    const name = html("b.clip", label(scene.enterprises, enterprise));
    return html("li", { title: description }, html("p.spread", name, harm), html("p.muted", note));
  };
  return shortList(exposures, entry, 3);
}
