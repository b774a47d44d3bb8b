// The part of the cost/time plane that the front's chart shows, and where a plan lies in it.

import { rem } from "../lib/dom.js";

const MOST_ZOOM = 10000;

export class Frame {
  /** `zoomed` is an earlier frame's `window`, or null for the whole front. */
  constructor(front, width, height, zoomed) {
    const unit = rem();
    Object.assign(this, { left: 4.4 * unit, right: width - unit, top: 0.5 * unit, bottom: height - 2.6 * unit });
    this.timeKey = front.timeKey;
    this.deadline = front.timeKey === "lateness" ? 0 : front.scene.deadline;
    const plans = [...front.plans, ...front.previous, ...front.plansWithRole("committed")];
    const times = plans.map((plan) => plan[front.timeKey]);
    const costs = plans.map((plan) => plan.cost);
    this.whole = { times: timeRange(times, this.deadline), costs: padded(costs, 0.1) };
    ({ times: this.times, costs: this.costs } = zoomed ?? this.whole);
  }

  x = (time) => rescale(time, this.times, [this.left, this.right]);

  y = (cost) => rescale(cost, this.costs, [this.bottom, this.top]);

  place = (plan) => [this.x(plan[this.timeKey]), this.y(plan.cost)];

  holds = ([x, y]) => x >= this.left && x <= this.right && y >= this.top && y <= this.bottom;

  /** The times and costs between two corners. Along a side that is too short to mean anything, nothing changes. */
  window(one, other, leastPixels) {
    const side = (axis, pixels, key) => {
      const ends = [one[axis], other[axis]].map((pixel) => rescale(pixel, pixels, this[key])).sort((a, b) => a - b);
      const tooFine = size(ends) < size(this.whole[key]) / MOST_ZOOM;
      return Math.abs(one[axis] - other[axis]) < leastPixels || tooFine ? this[key] : ends;
    };
    return { times: side(0, [this.left, this.right], "times"), costs: side(1, [this.bottom, this.top], "costs") };
  }
}

const size = ([from, to]) => to - from;
const rescale = (value, from, to) => to[0] + ((value - from[0]) / size(from)) * size(to);
const spread = (values) => Math.max(...values) - Math.min(...values);
const roomAround = (values) => spread(values) || Math.max(...values) / 5 || 1;

function padded(values, share) {
  const margin = share * spread(values) || roomAround(values);
  return [Math.min(...values) - margin, Math.max(...values) + margin];
}

/** A distant deadline would squeeze the front into a corner, so it is then only named at the edge. */
function timeRange(times, deadline) {
  const near = deadline !== null && deadline < Math.max(...times) + roomAround(times);
  return padded(near ? [...times, deadline] : times, 0.05);
}
