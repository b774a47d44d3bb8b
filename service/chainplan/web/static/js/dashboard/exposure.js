// The enterprises that the selected plan depends on, worst first.

import { fill, html } from "../lib/dom.js";
import { signed } from "../lib/format.js";
import { badge, button, card, notice, shortList, skeleton } from "../lib/widgets.js";
import { coalesced, get } from "./api.js";

/** Each ranking is a search for every enterprise, so a larger chain is ranked only on request. */
const MOST_TASKS_UNASKED = 100;
const SETTLE_MILLISECONDS = 700;

export class ExposureCard {
  #body = html("div.body");
  element = card("Exposure", this.#body, html("span.muted", "If one partner is lost"));
  #chain;
  #subject;
  #timer;

  constructor(chain) {
    this.#chain = chain;
  }

  /** Without a plan, the card is hidden. */
  show(front, plan, revision) {
    this.element.hidden = !plan;
    if (plan && plan.id === this.#subject?.plan.id && revision === this.#subject.revision) return;
    this.close();
    if (!plan) return;
    this.#subject = { front, plan, revision };
    if (front.scene.tasks.length > MOST_TASKS_UNASKED) {
      const about = html("p.muted", "Plans again without each enterprise in turn, which takes some seconds.");
      return fill(this.#body, about, button("Rank the enterprises", this.#rank));
    }
    fill(this.#body, skeleton());
    this.#timer = setTimeout(this.#rank, SETTLE_MILLISECONDS);
  }

  close() {
    clearTimeout(this.#timer);
    this.#subject = null;
  }

  #rank = coalesced(async () => {
    const subject = this.#subject;
    if (!subject) return;
    fill(this.#body, skeleton());
    const content = await get(`chains/${this.#chain}/plans/${subject.plan.id}/exposure`).then(
      ({ exposures }) => (exposures ? ranking(subject.front, exposures) : skeleton()),
      (error) => notice("warn", html("p", error.message), button("Try again", this.#rank, { kind: "link" })),
    );
    if (subject === this.#subject) fill(this.#body, content);
  });
}

function ranking({ scene, units }, exposures) {
  if (!exposures.length) return html("p.muted", "No work is left that an outage could hit.");
  const label = (items, id) => items.find((item) => item.id === id)?.label ?? id;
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
