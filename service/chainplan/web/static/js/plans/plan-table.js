// The plans as a table: the keyboard's way to choose one.

import { fill, html } from "../lib/dom.js";
import { columnFormat, number, percent } from "../lib/format.js";
import { ROLES } from "./front.js";

const STEPS = { ArrowUp: -1, ArrowDown: 1, PageUp: -10, PageDown: 10, Home: -Infinity, End: Infinity };

export class PlanTable {
  #table = html("table.plan-table", { role: "grid", "aria-label": "Plans", onkeydown: (event) => this.#step(event) });
  element = html("div.plan-list", this.#table);
  #front;
  #selected;
  #onSelect;

  constructor(onSelect) {
    this.#onSelect = onSelect;
  }

  show(front, selected) {
    [this.#front, this.#selected] = [front, selected];
    const columns = columnsOf(front);
    const headings = columns.map(([heading]) => html("th.numeric", { scope: "col" }, heading));
    const rows = front.plans.map((plan) => this.#row(plan, columns));
    fill(this.#table, html("thead", html("tr", html("th", { scope: "col" }, "Plan"), headings)), html("tbody", rows));
    this.#reveal(rows[front.plans.indexOf(selected)]);
  }

  #row(plan, columns) {
    const selected = plan === this.#selected;
    const attributes = {
      "aria-selected": selected,
      "data-plan": plan.id,
      "data-key": selected ? "selected-plan" : null,
      tabindex: selected ? 0 : null,
      onclick: () => this.#choose(plan),
    };
    const name = html("td", number(this.#front.plans.indexOf(plan) + 1), this.#front.rolesOf(plan).map(roleMark));
    return html(
      "tr",
      attributes,
      name,
      columns.map(([, write]) => html("td.numeric", write(plan))),
    );
  }

  #step(event) {
    if (!(event.key in STEPS)) return;
    event.preventDefault();
    const { plans } = this.#front;
    const index = plans.indexOf(this.#selected) + STEPS[event.key];
    this.#choose(plans[Math.max(0, Math.min(plans.length - 1, index))]);
  }

  #choose(plan) {
    this.#onSelect(plan.id);
    this.#table.querySelector("[aria-selected=true]").focus({ preventScroll: true });
  }

  /** Scrolls the list alone; scrollIntoView would move the page too. */
  #reveal(row) {
    const list = this.element;
    const top = row.offsetTop - this.#table.tHead.offsetHeight;
    const hidden = top < list.scrollTop || row.offsetTop + row.offsetHeight > list.scrollTop + list.clientHeight;
    if (hidden) list.scrollTop = top - 3 * row.offsetHeight;
  }
}

function roleMark(role) {
  const { label, glyph } = ROLES[role];
  return html(`span.role.${role}`, { role: "img", "aria-label": label, title: label }, glyph);
}

function columnsOf({ plans, units, late, hasTarget }) {
  const figure = (key) => {
    const format = columnFormat(plans.map((plan) => plan[key]));
    return (plan) => format(plan[key]);
  };
  const chance = (plan) => (plan.risk ? percent(plan.risk.onTimeProbability) : "–");
  return [
    units.dated ? ["Finish", (plan) => units.shortTime(plan.makespan)] : ["Makespan", figure("makespan")],
    ["Cost", figure("cost")],
    plans.some((plan) => plan.penalty > 0) && ["Penalty", figure("penalty")],
    late ? [`Late (${units.unit}s)`, figure("lateness")] : hasTarget && ["On time", chance],
  ].filter(Boolean);
}
