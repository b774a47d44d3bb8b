// The enterprises that the selected plan depends on, worst first.

import { fill, html } from "../lib/dom.js";
import { signed } from "../lib/format.js";
import { badge, button, card, notice, shortList, skeleton } from "../lib/widgets.js";
import { get } from "./api.js";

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
    const subject = plan && `${revision} ${plan.id}`;
    this.element.hidden = !plan;
    if (subject === this.#subject) return;
    this.close();
    this.#subject = subject;
    if (!plan) return;
    const rank = () => this.#rank(front, plan, subject);
    if (front.scene.tasks.length > MOST_TASKS_UNASKED) {
      const about = html("p.muted", "Plans again without each enterprise in turn, which takes some seconds.");
      return fill(this.#body, about, button("Rank the enterprises", rank));
    }
    fill(this.#body, skeleton());
    this.#timer = setTimeout(rank, SETTLE_MILLISECONDS);
  }

  close() {
    clearTimeout(this.#timer);
  }

  async #rank(front, plan, subject) {
    fill(this.#body, skeleton());
    const retry = button("Try again", () => this.#rank(front, plan, subject), { kind: "link" });
    const content = await get(`chains/${this.#chain}/plans/${plan.id}/exposure`).then(
      ({ exposures }) => ranking(front, exposures),
      (error) => notice("warn", html("p", error.message), retry),
    );
    if (subject === this.#subject) fill(this.#body, content);
  }
}

function ranking({ scene, units }, exposures) {
  if (!exposures.length) return html("p.muted", "No work is left that an outage could hit.");
  const label = (items, id) => items.find((item) => item.id === id)?.label ?? id;
  const entry = ({ enterprise, recoverable, delay, extraCost, lateness, singleSourceTasks, description }) => {
    const harm = recoverable
      ? html("span.numeric", signed(delay, units.duration))
      : badge({ label: "No recovery", tone: "bad" });
    const alone = singleSourceTasks.map((task) => label(scene.tasks, task)).join(", ");
    const late = lateness > 0 ? `, late by ${units.duration(lateness)}` : "";
    const note = recoverable ? signed(extraCost, units.money) + late : alone ? `Only source of ${alone}` : description;
    const name = html("b.clip", label(scene.enterprises, enterprise));
    return html("li", { title: description }, html("p.spread", name, harm), html("p.muted", note));
  };
  return shortList(exposures, entry, 3);
}
