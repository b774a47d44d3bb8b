// The Pareto front as an SVG chart: point at a plan, click to choose it, drag to zoom.

import { fill, html, rem, svg } from "../lib/dom.js";
import { percent } from "../lib/format.js";
import { Tooltip } from "../lib/tooltip.js";
import { button } from "../lib/widgets.js";
import { Frame } from "./front-frame.js";
import * as layers from "./front-layers.js";
import { ROLES } from "./front.js";

const DRAG_PIXELS = 8;

export class FrontChart {
  element = html("div.front-chart");
  #picture = svg("svg", { role: "img", "aria-label": "Cost against time. The table lists the same plans." });
  #band = svg("rect.band");
  #showAll = button("Show all", () => this.#zoom(null), { hidden: true });
  #tooltip = new Tooltip();
  #resizing = new ResizeObserver(() => this.#draw());
  #onSelect;
  #front;
  #selected;
  #frame;
  /** The user's zoom outlives a new revision. */
  #zoomed = null;
  /** Where the pointer went down, while it is down. */
  #grip = null;

  constructor(onSelect) {
    this.#onSelect = onSelect;
    this.element.append(this.#picture, this.#showAll, this.#tooltip.element);
    this.#resizing.observe(this.element);
    this.#picture.addEventListener("pointerdown", (event) => this.#press(event));
    this.#picture.addEventListener("pointermove", (event) => this.#move(event));
    this.#picture.addEventListener("pointerup", (event) => this.#release(event));
    this.#picture.addEventListener("pointercancel", () => this.#letGo());
    this.#picture.addEventListener("pointerleave", () => this.#tooltip.hide());
    this.#picture.addEventListener("dblclick", () => this.#zoom(null));
  }

  show(front, selected) {
    if (front.timeKey !== this.#front?.timeKey) this.#zoomed = null;
    [this.#front, this.#selected] = [front, selected];
    this.#draw();
  }

  close() {
    this.#resizing.disconnect();
  }

  #zoom(window) {
    this.#zoomed = window;
    this.#draw();
  }

  #draw() {
    const { clientWidth: width, clientHeight: height } = this.element;
    if (!this.#front || !width) return;
    const frame = (this.#frame = new Frame(this.#front, width, height, this.#zoomed));
    const { timeAxis, costAxis, deadline, plans } = layers;
    const shapes = [timeAxis, costAxis, deadline, plans].map((layer) => layer(this.#front, frame, this.#selected));
    fill(this.#picture, shapes);
    this.#showAll.hidden = !this.#zoomed;
    this.#tooltip.hide();
  }

  #press(event) {
    if (!this.#frame || event.button !== 0) return;
    this.#grip = this.#placeOf(event);
    this.#picture.setPointerCapture(event.pointerId);
  }

  #move(event) {
    if (!this.#frame) return;
    const place = this.#placeOf(event);
    const dragged = this.#windowTo(place);
    const plan = !dragged && this.#planNear(place);
    this.#picture.classList.toggle("pointing", Boolean(plan));
    this.#tooltip.show(plan && caption(this.#front, plan), event);
    if (dragged) this.#mark(dragged);
  }

  #release(event) {
    if (!this.#grip) return;
    const place = this.#placeOf(event);
    const [dragged, plan] = [this.#windowTo(place), this.#planNear(place)];
    this.#letGo();
    if (dragged) this.#zoom(dragged);
    else if (plan) this.#onSelect(plan.id);
  }

  #letGo() {
    this.#grip = null;
    this.#band.remove();
  }

  #mark({ times, costs }) {
    const [[x, right], [bottom, y]] = [times.map(this.#frame.x), costs.map(this.#frame.y)];
    const box = { x, y, width: right - x, height: bottom - y };
    for (const [name, value] of Object.entries(box)) this.#band.setAttribute(name, value);
    this.#picture.append(this.#band);
  }

  /** What a drag from the grip would show, or null if it is too short to be one. */
  #windowTo(place) {
    const isDrag = this.#grip?.some((pixel, axis) => Math.abs(pixel - place[axis]) >= DRAG_PIXELS);
    return isDrag ? this.#frame.window(this.#grip, place, DRAG_PIXELS) : null;
  }

  #placeOf({ clientX, clientY }) {
    const { left, top } = this.#picture.getBoundingClientRect();
    return [clientX - left, clientY - top];
  }

  #planNear([x, y]) {
    let [nearest, least] = [null, 1.25 * rem()];
    for (const plan of this.#front.plans) {
      const place = this.#frame.place(plan);
      const distance = Math.hypot(place[0] - x, place[1] - y);
      if (distance < least && this.#frame.holds(place)) [nearest, least] = [plan, distance];
    }
    return nearest;
  }
}

/** Names only what the chart has. */
export function frontKey(front) {
  const entry = (kind, glyph, label) => html("span", html(`i.role.${kind}`, { "aria-hidden": true }, glyph), label);
  const roles = Object.entries(ROLES).filter(([role]) => front.plansWithRole(role).length);
  return [
    roles.map(([role, { glyph, label }]) => entry(role, glyph, label)),
    front.plans.some((plan) => front.isLater(plan)) && entry("later", "●", "Misses dates by more"),
    front.previous.length > 0 && entry("previous", "○", "Previous front"),
  ];
}

function caption(front, plan) {
  const { units } = front;
  const lines = [
    `Ends ${units.time(plan.makespan)}`,
    front.late && `Late by ${units.duration(plan.lateness)}`,
    plan.penalty > 0 && `Includes a penalty of ${units.money(plan.penalty)}`,
    plan.risk && front.hasTarget && `${percent(plan.risk.onTimeProbability)} chance on time`,
    front
      .rolesOf(plan)
      .map((role) => ROLES[role].label)
      .join(", "),
  ];
  return html(
    "div",
    html("b", units.money(plan.cost)),
    lines.map((line) => line && html("div", line)),
  );
}
