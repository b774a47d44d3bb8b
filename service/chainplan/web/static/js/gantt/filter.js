// The chart's filter: by text, by kind of task, or by order.

import { fill, html } from "../lib/dom.js";

const KINDS = {
  all: ["All tasks", () => true],
  open: ["Not finished", (bar) => bar.task.state !== "finished"],
  critical: ["Critical path", (bar) => bar.critical],
  moved: ["Moved", (bar) => bar.change],
};
const ORDER = "order:";

export class Filter {
  #text = html("input", {
    type: "search",
    placeholder: "Task or enterprise",
    "aria-label": "Find a task or enterprise",
  });
  #kind = html("select", { "aria-label": "Tasks to show" });
  elements = [this.#text, this.#kind];
  #scene;

  constructor(onChange) {
    for (const element of this.elements) element.addEventListener("input", onChange);
  }

  get active() {
    return this.#kind.value !== "all" || this.#text.value.trim() !== "";
  }

  /** An order is a task with a due date, together with all that it needs. */
  offerOrders(scene) {
    const chosen = this.#kind.value;
    const kinds = Object.entries(KINDS).map(([value, [label]]) => html("option", { value }, label));
    const orders = scene.tasks.filter((task) => task.due !== null);
    const options = orders.map((task) => html("option", { value: ORDER + task.id }, task.label));
    this.#scene = scene;
    fill(this.#kind, kinds, options.length > 0 && html("optgroup", { label: "One order" }, options));
    this.#kind.value = chosen;
    this.#kind.value ||= "all";
  }

  clear() {
    this.#text.value = "";
    this.#kind.value = "all";
  }

  apply(bars) {
    const wanted = this.#text.value.trim().toLowerCase();
    const named = ({ id, label }) => id.toLowerCase().includes(wanted) || label.toLowerCase().includes(wanted);
    const ofKind = KINDS[this.#kind.value]?.[1] ?? this.#inOrder(this.#kind.value.slice(ORDER.length));
    return bars.filter((bar) => ofKind(bar) && (named(bar.task) || named(this.#scene.enterprises[bar.enterprise])));
  }

  #inOrder(id) {
    const { tasks } = this.#scene;
    const needed = new Set([tasks.findIndex((task) => task.id === id)]);
    // A set's iterator also visits what is added on the way.
    for (const index of needed) for (const predecessor of tasks[index].predecessors) needed.add(predecessor);
    return (bar) => needed.has(bar.index);
  }
}
