// The Pareto front as a plotly.js scatter chart.

import { html, rem } from "../lib/dom.js";
import { percent } from "../lib/format.js";
import { timeTicks } from "../lib/ticks.js";
import { ROLES } from "./front.js";
import { loadPlotly } from "./plotly.js";

const CONFIG = { displayModeBar: false, showTips: false, doubleClick: "reset" };
const ROLE_MARKERS = {
  committed: { symbol: "square-open", size: 1, colour: "--ink", stroke: 1.5 },
  leastChange: { symbol: "diamond-open", size: 1.1, colour: "--running", stroke: 1.75 },
  recommended: { symbol: "star", size: 0.72, colour: "--moved", stroke: 0 },
};

/** plotly.js reads some HTML in labels. */
const asText = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(name).trim();

export class FrontChart {
  element = html("div.front-chart", {
    role: "img",
    "aria-label": "Cost against time. The table lists the same plans.",
  });
  #front;
  #selected;
  #onSelect;
  #resizing = new ResizeObserver(() => this.#draw());
  #size;

  constructor(onSelect) {
    this.#onSelect = onSelect;
    this.#resizing.observe(this.element);
    addEventListener("themechange", this.#redraw);
  }

  show(front, selected) {
    [this.#front, this.#selected] = [front, selected];
    this.#redraw();
  }

  close() {
    this.#resizing.disconnect();
    removeEventListener("themechange", this.#redraw);
    globalThis.Plotly?.purge(this.element);
    this.#front = null;
  }

  #redraw = () => {
    this.#size = null;
    this.#draw();
  };

  async #draw() {
    if (!this.#front || !(await loadPlotly())) return;
    const { clientWidth: width, clientHeight: height } = this.element;
    if (!this.#front || !width || this.#size === `${width} ${height}`) return;
    this.#size = `${width} ${height}`;
    const first = !this.element.on;
    await Plotly.react(this.element, traces(this.#front, this.#selected), layout(this.#front, width, height), CONFIG);
    if (first) this.element.on?.("plotly_click", ({ points }) => this.#onSelect(points[0].customdata));
  }
}

/** Names only what the chart has. */
export function frontKey(front) {
  const entry = (kind, glyph, label) => html("span", html(`i.role.${kind}`, { "aria-hidden": true }, glyph), label);
  const roles = Object.entries(ROLES).filter(([role]) => plansWithRole(front, role).length);
  return [
    roles.map(([role, { glyph, label }]) => entry(role, glyph, label)),
    front.previous.length > 0 && entry("previous", "○", "Previous front"),
  ];
}

function traces(front, selected) {
  const points = (name, plans, marker, rest) => ({
    name,
    type: "scatter",
    mode: "markers",
    x: plans.map((plan) => plan[front.timeKey]),
    y: plans.map((plan) => plan.cost),
    hoverinfo: "skip",
    cliponaxis: false,
    marker: { ...marker, size: marker.size * rem() },
    ...rest,
  });
  const steps = (name, dash) => ({
    mode: "lines+markers",
    line: { shape: "hv", width: 1.25, color: colour(name), dash },
  });
  const dot = front.plans.length > 40 ? 0.34 : 0.48;
  const roles = Object.entries(ROLE_MARKERS).map(([role, { symbol, size, stroke, colour: name }]) => {
    const marker = { symbol, size, color: colour(name), line: { width: stroke, color: colour(name) } };
    return points(ROLES[role].label, plansWithRole(front, role), marker);
  });
  const targets = {
    hoverinfo: "text",
    customdata: front.plans.map((plan) => plan.id),
    hovertext: front.plans.map((plan) => describe(front, plan)),
  };
  const halo = { size: 1.8, color: colour("--halo"), line: { width: 1, color: colour("--accent") } };
  return [
    points(
      "Previous front",
      front.previous,
      { size: dot, color: colour("--faint"), symbol: "circle-open" },
      steps("--faint", "dot"),
    ),
    points("Selected", [selected], halo),
    points("Front", front.planSet.plans, { size: dot, color: colour("--accent") }, steps("--accent", "solid")),
    ...roles,
    points("Plans", front.plans, { size: dot, opacity: 0 }, targets),
  ];
}

function plansWithRole(front, role) {
  const plans = front.plans.filter((plan) => front.rolesOf(plan).includes(role));
  // A committed plan that no longer holds is not on offer, but is still the point of reference.
  return role === "committed" && !plans.length && front.committedPlan ? [front.committedPlan] : plans;
}

function describe(front, plan) {
  const { units } = front;
  const lines = [
    units.money(plan.cost),
    `Ends ${units.time(plan.makespan)}`,
    front.late && `Late by ${units.duration(plan.lateness)}`,
    plan.risk && front.hasTarget && `${percent(plan.risk.onTimeProbability)} chance on time`,
    front
      .rolesOf(plan)
      .map((role) => ROLES[role].label)
      .join(", "),
  ];
  return lines.filter(Boolean).map(asText).join("<br>");
}

function layout(front, width, height) {
  const { units, timeKey } = front;
  const font = { family: getComputedStyle(document.body).fontFamily, size: 0.72 * rem(), color: colour("--muted") };
  const axis = (title) => ({
    title: { text: asText(title), standoff: 0.4 * rem(), font },
    gridcolor: colour("--grid"),
    zeroline: false,
    rangemode: "nonnegative",
    exponentformat: "SI",
  });
  const { range, deadline } = timeRange(front);
  const dated = units.dated && timeKey === "makespan";
  const ticks = dated && timeTicks(units, ...range, Math.max(2, width / (6 * rem())));
  return {
    width,
    height,
    font,
    margin: { l: 4.2 * rem(), r: rem(), t: 0.5 * rem(), b: 2.6 * rem() },
    paper_bgcolor: "rgba(0,0,0,0)",
    plot_bgcolor: "rgba(0,0,0,0)",
    // The user's zoom outlives a new revision.
    uirevision: timeKey,
    hovermode: "closest",
    hoverlabel: {
      bgcolor: colour("--surface"),
      bordercolor: colour("--line"),
      font: { ...font, color: colour("--ink") },
    },
    showlegend: false,
    xaxis: {
      ...axis(dated ? "Finish" : `${timeKey === "lateness" ? "Lateness" : "Makespan"} (${units.unit}s)`),
      range,
      ...(ticks && { tickvals: ticks.map(({ time }) => time), ticktext: ticks.map(({ label }) => label) }),
    },
    yaxis: axis(units.currency ? `Cost (${units.currency})` : "Cost"),
    ...deadlineMarks(front, deadline, range),
  };
}

/** A distant deadline would squeeze the front into a corner, so it is then only named at the edge. */
function timeRange(front) {
  const plans = [...front.plans, ...front.previous, ...plansWithRole(front, "committed")];
  const times = plans.map((plan) => plan[front.timeKey]);
  const deadline = front.timeKey === "lateness" ? 0 : front.scene.deadline;
  const spread = Math.max(...times) - Math.min(...times) || Math.max(...times) / 5 || 1;
  if (deadline !== null && deadline < Math.max(...times) + spread) times.push(deadline);
  const [from, to] = [Math.min(...times), Math.max(...times)];
  const margin = 0.05 * (to - from) || spread;
  return { range: [from - margin, to + margin], deadline };
}

function deadlineMarks(front, deadline, [from, to]) {
  if (deadline === null) return { shapes: [], annotations: [] };
  const beyond = deadline > to;
  const name = front.timeKey === "lateness" ? "On time" : "Deadline";
  const line = { color: colour("--bad"), width: 1.5, dash: "dash" };
  const label = {
    text: asText(beyond ? `${name} ${front.units.shortTime(deadline)} →` : name),
    x: Math.min(deadline, to),
    xanchor: deadline > (from + to) / 2 ? "right" : "left",
    y: 1,
    yref: "paper",
    yanchor: "top",
    showarrow: false,
    borderpad: 4,
    font: { color: colour("--bad") },
  };
  const shape = { type: "line", x0: deadline, x1: deadline, y0: 0, y1: 1, yref: "paper", layer: "below", line };
  return { shapes: beyond ? [] : [shape], annotations: [label] };
}
