// The front, the selected plan's Gantt chart and its reasons. The dashboard and the report both show this.

import { Gantt } from "../gantt/gantt.js";
import { fill, html } from "../lib/dom.js";
import { counted, withLocalTimes } from "../lib/format.js";
import { badge, button, card, emptyState, notice } from "../lib/widgets.js";
import { figureTiles } from "./figures.js";
import { FrontChart, frontKey } from "./front-chart.js";
import { Front, ROLES } from "./front.js";
import { PlanTable } from "./plan-table.js";
import { criticalPathCard, leadingCards, warnings } from "./reasons.js";

export class Workspace {
  element = html("div.workspace");
  front;
  plan;
  schedule;
  /** The plan that the user chose. Until there is one, the selection follows the recommendation. */
  #wanted;
  #loadSchedule;
  #onShown;
  #parts = {
    warnings: html("div.warnings"),
    recommendation: html("p.recommendation"),
    figures: html("dl.tiles", { "aria-label": "The selected plan" }),
    key: html("span.front-key"),
    count: html("span.muted"),
    name: html("span.plan-name", { role: "status" }),
    leading: html("div.stack"),
    path: html("div.stack"),
    noPlan: html("div.card", { hidden: true }),
  };
  #chart = new FrontChart((id) => this.select(id));
  #table = new PlanTable((id) => this.select(id));
  #gantt;
  #columns;

  /**
   * `onShown` is told once a selection is drawn, and `planner` lets the Gantt chart change tasks.
   * `firstCards` go before the reasons, `cards` join them, and `below` go under the charts.
   */
  constructor({ onShown = () => {}, planner, firstCards = [], cards = [], below = [] } = {}) {
    const { warnings, recommendation, figures, key, count, name, leading, path, noPlan } = this.#parts;
    this.#onShown = onShown;
    this.#gantt = new Gantt(planner);
    const plans = html("div.front", this.#chart.element, this.#table.element);
    const front = card("Cost against time", [plans, recommendation], key, count);
    const charts = html("div.stack.charts", front, card("Schedule", this.#gantt.element, name, this.#gantt.tools));
    const aside = html(
      "aside",
      { onclick: ({ target }) => this.#gantt.goTo(target.dataset.task) },
      firstCards,
      leading,
      cards,
      path,
    );
    this.#columns = html("div.columns", charts, noPlan, aside, html("div.below", below));
    this.element.append(warnings, figures, this.#columns);
  }

  /** `loadSchedule` gives the schedule for a plan id, or a promise of it. */
  show(view, loadSchedule) {
    const { warnings: place, recommendation, key, count, noPlan } = this.#parts;
    const { plans, proven, reason } = view.planSet;
    this.front = new Front(view);
    this.schedule = null;
    this.#loadSchedule = loadSchedule;
    this.element.classList.toggle("no-plan", !plans.length);
    noPlan.hidden = plans.length > 0;
    fill(noPlan, !plans.length && emptyState("blocked", "No plan is possible", withLocalTimes(reason)));
    fill(place, warnings(this.front));
    const why = view.planSet.recommendation;
    fill(recommendation, why && [html("i.role.recommended", ROLES.recommended.glyph), withLocalTimes(why)]);
    fill(key, frontKey(this.front));
    const thinned = view.planCount > plans.length && ` of ${view.planCount}`;
    fill(count, counted(this.front.plans.length, "plan"), thinned, proven && plans.length > 0 && ", proven best");
    return this.#draw();
  }

  select(id) {
    this.#wanted = this.front.find(id);
    return this.#draw();
  }

  /** Lets the selection follow the recommendation again, from the next revision on. */
  release() {
    this.#wanted = null;
  }

  /** Loads the selected plan again if that failed. */
  mend() {
    if (this.element.classList.contains("failed")) this.#draw();
  }

  close() {
    this.#chart.close();
    this.#gantt.close();
    // A schedule that is still on its way is then not drawn.
    this.plan = null;
  }

  async #draw() {
    const { front } = this;
    const plan = (this.plan = this.#wanted ? front.nearest(this.#wanted) : front.recommended);
    if (!plan) return this.#onShown();
    this.#table.show(front, plan);
    this.#columns.setAttribute("aria-busy", true);
    const schedule = await Promise.resolve(this.#loadSchedule(plan.id)).catch((error) => error);
    if (plan !== this.plan || front !== this.front) return;
    this.#columns.setAttribute("aria-busy", false);
    this.element.classList.toggle("failed", schedule instanceof Error);
    if (schedule instanceof Error) this.#showFailure(schedule);
    else this.#showSchedule(front, plan, front.isInForce(plan) ? { ...schedule, changes: [] } : schedule);
    this.#chart.show(front, plan);
    this.#onShown();
  }

  #showSchedule(front, plan, schedule) {
    const { figures, name, leading, path } = this.#parts;
    const roles = front
      .rolesOf(plan)
      .map((role) => html(`span.chip.${role}`, html("i", ROLES[role].glyph), ROLES[role].label));
    const standIn =
      this.#wanted && this.#wanted.id !== plan.id && badge({ label: "Nearest to your choice", tone: "info" });
    fill(
      name,
      `Plan ${front.plans.indexOf(plan) + 1}`,
      html("code", { title: "The plan's id" }, plan.id),
      roles,
      standIn,
    );
    fill(figures, figureTiles(front, plan, schedule));
    fill(leading, leadingCards(front, plan, schedule));
    fill(path, criticalPathCard(front, schedule));
    this.schedule = schedule;
    this.#gantt.show(front, schedule);
    this.element.dataset.plan = plan.id;
  }

  #showFailure(error) {
    fill(this.#parts.path);
    const retry = button("Try again", () => this.mend(), { kind: "link" });
    fill(this.#parts.leading, notice("bad", html("p", `This plan could not be loaded. ${error.message}`), retry));
  }
}
