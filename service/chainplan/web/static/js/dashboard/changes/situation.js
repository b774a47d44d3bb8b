// What the page shows when a planner asks for a change: the chain or a what-if, and the selected plan's schedule.

import { Units } from "../../lib/format.js";
import { presentOf } from "../events.js";
import { ENTERPRISE_KINDS, KINDS } from "./kinds.js";

/** On a pool's page only the enterprises can change. */
export function poolSituation(view) {
  return { view, enterprises: view.scene.enterprises, present: presentOf(view), kinds: ENTERPRISE_KINDS, tasks: () => [] };
}

export class Situation {
  kinds = KINDS;
  /** The plan's shipments by the task that waits for them. */
  #planned;

  /** `schedule` is missing while there is no plan. */
  constructor(view, schedule) {
    Object.assign(this, { view, schedule, scene: view.scene, units: new Units(view.scene) });
    this.enterprises = view.scene.enterprises;
    this.present = presentOf(view);
  }

  /** The scene's task, with its offers, where and when the plan has it, and the shipments that it waits for. */
  task(index) {
    const task = this.scene.tasks[index];
    const offers = this.view.offers[index].map(([duration, cost], nth) => {
      return { ...this.enterprises[task.bidders[nth]], duration, cost };
    });
    const site = this.schedule?.enterprises[index] ?? task.place ?? task.pinnedEnterprise ?? task.bidders[0];
    const [start, end] = [this.schedule?.starts[index], this.schedule?.ends[index]];
    const [at, startedAt] = [this.enterprises[site], this.enterprises[task.place]];
    return { ...task, offers, at, startedAt, start, end, underWay: this.#underWay(index) };
  }

  /** In order of their starts. */
  tasks() {
    return this.scene.tasks.map((_, index) => this.task(index)).sort((one, other) => one.start - other.start || 0);
  }

  /** Only finished goods can be on their way. A recorded shipment is a fact, and so comes before the plan's. */
  #underWay(index) {
    const { tasks } = this.scene;
    if (tasks[index].state !== "planned") return [];
    this.#planned ??= Map.groupBy(this.schedule?.shipments ?? [], ([, to]) => to);
    const planned = (this.#planned.get(index) ?? []).map(([from, , , arrival, , , to]) => [from, to, arrival]);
    const byPredecessor = new Map([...planned, ...tasks[index].shipped].map((row) => [row[0], row]));
    return [...byPredecessor.values()]
      .filter(([from]) => tasks[from].state === "finished")
      .map(([from, to, arrival]) => ({ ...tasks[from], destination: this.enterprises[to], arrival }));
  }
}
