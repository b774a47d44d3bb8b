// Every order's work at each enterprise, on one time line. It is drawn with the Gantt chart's rows, axis and outages.

import { fitted } from "../../gantt/bar-text.js";
import { outageCaption, swatches } from "../../gantt/captions.js";
import { axis, background, momentLines, patterns } from "../../gantt/layers.js";
import { layOut } from "../../gantt/rows.js";
import { Viewport } from "../../gantt/viewport.js";
import { zoomButtons, zoomKeys } from "../../gantt/zoom.js";
import { fill, html, rem, svg } from "../../lib/dom.js";
import { Units, counted, timeZone } from "../../lib/format.js";
import { timeTicks } from "../../lib/ticks.js";
import { Tooltip } from "../../lib/tooltip.js";
import { emptyState, facts } from "../../lib/widgets.js";
import { options } from "../dialogs/dialog.js";
import { loadText } from "../labels.js";

const HELP = "Load by enterprise. Plus, minus and 0 zoom; the left and right arrows pan.";
const PAN_SHARE = 0.2;
const STATES = {
  lost: ["Has no slot", "!"],
  moved: ["Moved", "⇄"],
  started: ["Running", "▸"],
  frozen: ["Pinned or frozen", "●"],
  committed: ["Booked", ""],
};

export class LoadChart {
  #viewport = new Viewport(() => this.#drawSoon());
  #order = html("select", { "aria-label": "Order to pick out", onchange: () => this.#draw() });
  #axis = svg("svg.axis", { "aria-hidden": true });
  #names = html("div.names");
  #plot = svg("svg.plot", { "aria-hidden": true });
  #scroller = html("div.scroller", { tabindex: 0, role: "application", "aria-label": HELP });
  #nothing = html("div");
  #legend = html("footer");
  #tooltip = new Tooltip();
  #resizing = new ResizeObserver(() => this.#axis.clientWidth !== this.#viewport.width && this.#arrange());
  #chart;
  #frame;

  constructor() {
    const ruler = html("div.ruler", html("div.corner", timeZone.replaceAll("_", " ")), this.#axis);
    this.#scroller.append(ruler, html("div.rows", this.#names, this.#plot));
    this.element = html("div.gantt.load", this.#scroller, this.#nothing, this.#legend, this.#tooltip.element);
    this.tools = html("div.tools", this.#order, zoomButtons(this.#viewport));
    this.#viewport.follow(this.#plot);
    this.#resizing.observe(this.#scroller);
    this.#scroller.addEventListener("keydown", (event) => this.#onKey(event));
    this.#plot.addEventListener("pointermove", (event) => this.#point(event));
    this.#plot.addEventListener("pointerleave", () => this.#tooltip.hide());
    this.#plot.addEventListener("click", (event) => this.#pick(event));
  }

  /** `scene` is from pool_views.py, and `orders` maps a chain's id to its labels and colour. */
  show(scene, orders) {
    const bars = scene.work.map((work, index) => ({ ...work, index }));
    this.#chart = { scene, orders, bars, units: new Units(scene), viewport: this.#viewport };
    this.#viewport.whole = wholeRange(bars);
    const picked = this.#order.value;
    fill(this.#order, options([{ id: "", label: "All orders" }, ...orders.values()]));
    this.#order.value = orders.has(picked) ? picked : "";
    const advice = "An order books its enterprises once a plan of it is committed. Rebalance plans and commits them all.";
    fill(this.#nothing, !bars.length && emptyState("pool", "Nothing is booked", advice));
    this.#scroller.hidden = this.#legend.hidden = !bars.length;
    fill(this.#legend, legend(this.#chart));
    this.#arrange();
  }

  /** Brings an enterprise's row into view, and picks out an order there. */
  goTo(enterprise, chain = "") {
    this.#order.value = chain;
    this.#draw();
    this.element.scrollIntoView({ block: "nearest" });
    this.#scroller.scrollTop = this.#chart.layout.rows.find((row) => row.enterprise.id === enterprise)?.top ?? 0;
  }

  close() {
    this.#resizing.disconnect();
  }

  #arrange() {
    const chart = this.#chart;
    if (!chart) return;
    const laneHeight = (chart.scene.enterprises.length > 16 ? 1.2 : 1.7) * rem();
    chart.layout = layOut(chart.scene, chart.bars, false, laneHeight);
    chart.fontSize = 0.7 * rem();
    fill(this.#names, chart.layout.rows.map(rowName));
    this.#plot.style.height = `${chart.layout.height}px`;
    this.#draw();
  }

  #drawSoon() {
    cancelAnimationFrame(this.#frame);
    this.#frame = requestAnimationFrame(() => this.#draw());
  }

  #draw() {
    const [chart, viewport] = [this.#chart, this.#viewport];
    if (!chart?.bars.length) return;
    viewport.width = this.#axis.clientWidth;
    chart.ticks = timeTicks(chart.units, ...viewport.range, Math.max(2, viewport.width / (5 * rem())));
    const inView = chart.bars.filter(({ start, end }) => viewport.shows(start, end));
    const bars = inView.map((bar) => workBar(chart, bar, this.#order.value));
    fill(this.#plot, patterns(), background(chart), bars, closures(chart), momentLines(chart));
    fill(this.#axis, axis(chart));
    this.#tooltip.hide();
  }

  #barAt(target) {
    return this.#chart.bars[target.closest("[data-work]")?.dataset.work];
  }

  #point(event) {
    const [bar, outage] = [this.#barAt(event.target), event.target.dataset.outage];
    const caption = bar ? workCaption(this.#chart, bar) : outage && outageCaption(this.#chart, ...outage.split(" "));
    this.#tooltip.show(!event.buttons && caption, event);
  }

  /** A finger cannot point, so a tap shows the caption too. */
  #pick(event) {
    const bar = this.#barAt(event.target);
    if (!bar) return;
    this.#order.value = this.#order.value === bar.chain ? "" : bar.chain;
    this.#draw();
    this.#tooltip.show(workCaption(this.#chart, bar), event);
  }

  #onKey(event) {
    const viewport = this.#viewport;
    const pans = { ArrowLeft: () => viewport.pan(-PAN_SHARE), ArrowRight: () => viewport.pan(PAN_SHARE) };
    const action = { ...pans, ...zoomKeys(viewport) }[event.key];
    if (!action || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    action();
  }
}

function rowName({ enterprise: { label, slots, utilization, bottleneck }, height }) {
  const load = utilization > 0 && html("span.numeric", { class: utilization > 1 ? "bad" : null }, loadText(utilization));
  const title = `${label}: ${counted(slots, "slot")}${bottleneck ? ", a bottleneck" : ""}`;
  const attributes = { title, class: bottleneck ? "bottleneck" : null, style: { height: `${height}px` } };
  return html("div", attributes, html("span.clip", label), slots > 1 && html("small.muted", `×${slots}`), load);
}

function workBar({ layout, viewport, orders, fontSize }, bar, picked) {
  const [middle, height] = [layout.middles.get(bar), layout.barHeight];
  const [left, right] = [bar.start, bar.end].map(viewport.pixel);
  const inset = Math.max(left, 0) + fontSize / 3;
  const { colour = "order-0", shortId = bar.chain } = orders.get(bar.chain) ?? {};
  const fit = (text) => fitted(STATES[bar.state][1], text, (Math.min(right, viewport.width) - inset - 2) / fontSize);
  const label = fit(bar.chain).endsWith(bar.chain) ? fit(bar.chain) : fit(shortId);
  return svg(
    `g.work.${bar.state}.${colour}`,
    { class: picked && picked !== bar.chain ? "faded" : null, "data-work": bar.index },
    svg("rect", { x: left, y: middle - height / 2, width: Math.max(1.5, right - left - 1), height, rx: 3 }),
    label && svg("text", { x: inset, y: middle }, label),
  );
}

/** A full row would hide its closures, so they are drawn over the work too. */
function closures({ layout, viewport: { pixel } }) {
  return layout.rows.map(({ enterprise, top, height }) =>
    enterprise.outages.map(({ start, end, slots }) => {
      const box = { x: pixel(start), width: pixel(end ?? Infinity) - pixel(start), y: top, height };
      return !slots && svg("rect.closure", box);
    }),
  );
}

function workCaption({ scene, units, orders }, { chain, task, enterprise, start, end, state }) {
  const details = facts([
    ["Task", task],
    [STATES[state][0], `at ${scene.enterprises[enterprise].label}`],
    ["From", units.time(start)],
    ["Until", units.time(end)],
  ]);
  return [html("b", orders.get(chain)?.label ?? chain), details];
}

function legend({ scene, bars, orders }) {
  const outages = scene.enterprises.flatMap((enterprise) => enterprise.outages);
  const states = Object.entries(STATES).map(([state, [label, glyph]]) => {
    return [`work.${state}`, label, bars.some((bar) => bar.state === state), glyph];
  });
  return swatches([
    ...states.reverse(),
    ["work.order-late", "Of a late order", [...orders.values()].some(({ colour }) => colour === "order-late")],
    ["outage", "Outage", outages.some(({ slots }) => !slots)],
    ["outage.partial", "Fewer slots", outages.some(({ slots }) => slots)],
    ["bottleneck", "Bottleneck", scene.enterprises.some(({ bottleneck }) => bottleneck)],
  ]);
}

/** Time 0 is the pool's present. It is left out if all the work is far ahead, as is the old part of running work. */
function wholeRange(bars) {
  const last = bars.reduce((latest, bar) => Math.max(latest, bar.end), 0) || 1;
  const earliest = bars.reduce((soonest, bar) => Math.min(soonest, bar.start), last);
  const first = earliest > last / 2 && bars.length ? earliest : Math.max(Math.min(earliest, 0), -last / 6);
  return [first - 0.01 * (last - first), last + 0.025 * (last - first)];
}
