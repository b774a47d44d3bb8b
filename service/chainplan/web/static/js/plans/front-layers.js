// The shapes of the front's chart, from back to front.

import { rem, svg } from "../lib/dom.js";
import { columnFormat } from "../lib/format.js";
import { numberTicks, roundNumbers, timeTicks } from "../lib/ticks.js";

const COMPACT = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 7 });
// Outlines around the origin, in rem.
const ROLE_SHAPES = {
  committed: "M-.5-.5h1v1h-1z",
  leastChange: "M0-.7l.7.7-.7.7-.7-.7z",
  justInTime: "M-.45-.6L.7 0l-1.15.6z",
  recommended: "M0-.48l.13.32.33.02-.25.22.08.33-.29-.19-.29.19.08-.33-.25-.22.33-.02z",
};

export function timeAxis(front, frame) {
  const { units, timeKey } = front;
  const { left, right, top, bottom } = frame;
  const dated = units.dated && timeKey === "makespan";
  const most = Math.max(2, (right - left) / (5.5 * rem()));
  const ticks = dated ? timeTicks(units, ...frame.times, most) : numberTicks(...frame.times, most);
  const title = dated ? "Finish" : `${timeKey === "lateness" ? "Lateness" : "Makespan"} (${units.unit}s)`;
  return [
    ticks.map(({ time, label }) => [
      svg("path.grid", { d: `M${frame.x(time)} ${top}V${bottom}` }),
      svg("text", { x: frame.x(time), y: bottom + 0.95 * rem() }, label),
    ]),
    svg("text", { x: (left + right) / 2, y: bottom + 2 * rem() }, title),
  ];
}

export function costAxis({ units }, frame) {
  const { left, right, top, bottom } = frame;
  const costs = roundNumbers(...frame.costs, Math.max(2, (bottom - top) / (2 * rem())));
  const write = costs.at(-1) >= 1e5 ? COMPACT.format : columnFormat(costs);
  const upright = `translate(${1.15 * rem()} ${(top + bottom) / 2}) rotate(-90)`;
  return [
    costs.map((cost) => [
      svg("path.grid", { d: `M${left} ${frame.y(cost)}H${right}` }),
      svg("text.ends", { x: left - 0.3 * rem(), y: frame.y(cost), dy: "0.35em" }, write(cost)),
    ]),
    svg("text.cost-title", { transform: upright }, units.currency ? `Cost (${units.currency})` : "Cost"),
  ];
}

export function deadline({ units, timeKey }, frame) {
  const { deadline: time, left, right, top, bottom } = frame;
  if (time === null || time < frame.times[0]) return null;
  const name = timeKey === "lateness" ? "On time" : "Deadline";
  const beyond = time > frame.times[1];
  const x = Math.min(frame.x(time), right);
  const [side, gap] = x > (left + right) / 2 ? ["ends", -12] : ["begins", 12];
  const label = beyond ? `${name} ${units.shortTime(time)} →` : name;
  return svg(
    "g.limit",
    !beyond && svg("path", { d: `M${x} ${top}V${bottom}` }),
    svg(`text.${side}`, { x: x + gap, y: top + rem() }, label),
  );
}

export function plans(front, frame, selected) {
  const { left, right, top, bottom } = frame;
  const radius = (front.plans.length > 40 ? 0.17 : 0.24) * rem();
  const places = (shown) => shown.map(frame.place).filter(frame.holds);
  const dots = (spec, shown, r) => places(shown).map(([cx, cy]) => svg(spec, { cx, cy, r }));
  const point = (plan) => dots(front.isLater(plan) ? "circle.point.later" : "circle.point", [plan], radius);
  // An inner svg element cuts the line off at the edges of the frame.
  const edges = { x: left, y: top, width: right - left, height: bottom - top };
  const steps = (shown) =>
    svg("svg", { ...edges, viewBox: Object.values(edges).join(" ") }, svg("path.steps", { d: staircase(shown, frame) }));
  const roles = Object.entries(ROLE_SHAPES).map(([role, d]) =>
    places(front.plansWithRole(role)).map(([x, y]) =>
      svg(`path.${role}`, { d, transform: `translate(${x} ${y}) scale(${rem()})` }),
    ),
  );
  return [
    svg("g.before", steps(front.previous), dots("circle", front.previous, radius)),
    dots("circle.selected", [selected], 0.9 * rem()),
    svg("g.present", steps(front.joined), front.plans.map(point)),
    roles,
  ];
}

function staircase(shown, frame) {
  return shown
    .map(frame.place)
    .map(([x, y], nth) => (nth ? `H${x}V${y}` : `M${x} ${y}`))
    .join("");
}
