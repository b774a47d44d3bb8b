// The Gantt chart by enterprise. Its axis stays in view while a hundred rows scroll.

import { fill, html, rem, svg } from "../lib/dom.js";
import { counted, number, timeZone } from "../lib/format.js";
import { timeTicks } from "../lib/ticks.js";
import { Tooltip } from "../lib/tooltip.js";
import { button, emptyState } from "../lib/widgets.js";
import { captionAt, legend, taskCaption } from "./captions.js";
import { Dragging } from "./dragging.js";
import { Filter } from "./filter.js";
import * as layers from "./layers.js";
import { barsOf, layOut } from "./rows.js";
import { bookings, frozenZone, lags, pins } from "./rule-layers.js";
import { Viewport } from "./viewport.js";
import { zoomButtons, zoomKeys } from "./zoom.js";

const HELP = "Gantt chart. Arrow keys go from task to task; Enter goes to its panel; plus, minus and 0 zoom.";

export class Gantt {
  #viewport = new Viewport(() => this.#drawSoon());
  #filter = new Filter(() => this.#arrange());
  #corner = html("div.corner");
  #axis = svg("svg.axis", { "aria-hidden": true });
  #names = html("div.names");
  #plot = svg("svg.plot", { "aria-hidden": true });
  #scroller = html("div.scroller", { tabindex: 0, role: "application", "aria-label": HELP });
  #nothing = html("div");
  #detail = html("div.task-detail");
  #caption = html("div", { role: "status" });
  #legend = html("div.legend");
  #count = html("span.muted.count");
  #allTransport = html("input", { type: "checkbox", onchange: () => this.#draw() });
  #tooltip = new Tooltip();
  #resizing = new ResizeObserver(() => this.#axis.clientWidth !== this.#viewport.width && this.#arrange());
  #planner;
  #dragging;
  #chart;
  #chosenId;
  #frame;

  /** Only a live chain has a `planner`: `panel(bar)` adds to the chosen task's panel, and `onDrop` ends a drag. */
  constructor(planner) {
    this.#planner = planner;
    this.#scroller.append(html("div.ruler", this.#corner, this.#axis), html("div.rows", this.#names, this.#plot));
    const transport = html("label", this.#allTransport, html("i.swatch.shipment"), "All transport");
    const footer = html("footer", this.#legend, transport, this.#count);
    this.element = html("div.gantt", this.#scroller, this.#nothing, this.#detail, footer, this.#tooltip.element);
    this.tools = html("div.tools", this.#filter.elements, zoomButtons(this.#viewport));
    this.#listen();
  }

  show({ scene, units }, schedule) {
    this.#dragging?.cancel();
    if (!this.#chart) this.#allTransport.checked = schedule.shipments.length <= layers.MOST_SHIPMENTS;
    const bars = barsOf(scene, schedule);
    this.#chart = { scene, units, schedule, bars, viewport: this.#viewport, draggable: Boolean(this.#planner) };
    this.#viewport.whole = wholeRange(scene, bars);
    this.#filter.offerOrders(scene);
    fill(this.#corner, units.dated ? timeZone.replaceAll("_", " ") : `Time in ${units.unit}s`);
    fill(this.#legend, legend(this.#chart));
    this.#choose(bars.find((bar) => bar.task.id === this.#chosenId));
    this.#arrange();
  }

  /** Chooses the task at this place in the scene, and brings it into view. */
  goTo(index) {
    const bar = this.#chart?.bars[index];
    if (!bar) return;
    if (!this.#chart.visible.includes(bar)) this.#clearFilter();
    this.#reveal(bar);
    this.element.scrollIntoView({ block: "nearest" });
  }

  close() {
    this.#resizing.disconnect();
  }

  #listen() {
    // It listens first, so that a drag on a bar does not also pan.
    this.#dragging = this.#planner && new Dragging(this.#plot, this.#draggingHost());
    this.#viewport.follow(this.#plot);
    this.#resizing.observe(this.#scroller);
    this.#scroller.addEventListener("keydown", (event) => this.#onKey(event));
    this.#plot.addEventListener("pointermove", (event) => this.#point(event));
    this.#plot.addEventListener("pointerleave", () => this.#tooltip.hide());
    this.#plot.addEventListener("click", ({ target }) => {
      const bar = this.#chart.bars[target.closest("[data-task]")?.dataset.task];
      if (bar) this.#choose(bar);
    });
  }

  #draggingHost() {
    return {
      chart: () => this.#chart,
      scroller: this.#scroller,
      tooltip: this.#tooltip,
      arrange: () => this.#arrange(),
      onDrop: (bar, place) => {
        this.#choose(bar);
        this.#planner.onDrop(bar, place);
      },
    };
  }

  #arrange() {
    const chart = this.#chart;
    if (!chart) return;
    chart.visible = this.#filter.apply(chart.bars);
    const laneHeight = (new Set(chart.visible.map((bar) => bar.enterprise)).size > 16 ? 1.2 : 1.6) * rem();
    chart.layout = layOut(chart.scene, chart.visible, this.#filter.active, laneHeight, this.#dragging?.bar?.task.bidders);
    chart.fontSize = 0.7 * rem();
    const name = ({ enterprise: { label }, height }) =>
      html("div", { title: label, style: { height: `${height}px` } }, html("span.clip", label));
    fill(this.#names, chart.layout.rows.map(name));
    fill(this.#count, this.#filter.active && `${number(chart.visible.length)} of `, counted(chart.bars.length, "task"));
    const clear = () => this.#clearFilter();
    fill(
      this.#nothing,
      !chart.visible.length && emptyState("chain", "No task matches", null, button("Clear the filter", clear)),
    );
    this.#plot.style.height = `${chart.layout.height}px`;
    this.#draw();
  }

  #clearFilter() {
    this.#filter.clear();
    this.#arrange();
  }

  #drawSoon() {
    cancelAnimationFrame(this.#frame);
    this.#frame = requestAnimationFrame(() => this.#draw());
  }

  #draw() {
    const chart = this.#chart;
    if (!chart) return;
    cancelAnimationFrame(this.#frame);
    const viewport = this.#viewport;
    viewport.width = this.#axis.clientWidth;
    chart.ticks = timeTicks(chart.units, ...viewport.range, Math.max(2, viewport.width / (5 * rem())));
    chart.allTransport = this.#allTransport.checked;
    const { background, ghosts, shipments, taskBars, dueDates, momentLines } = layers;
    const behind = [background, frozenZone, bookings, ghosts, shipments];
    const shapes = [...behind, taskBars, lags, pins, dueDates, momentLines].map((layer) => layer(chart));
    fill(this.#plot, layers.patterns(), shapes, this.#dragging?.shape);
    fill(this.#axis, layers.axis(chart));
    this.#tooltip.hide();
  }

  #choose(bar) {
    this.#chosenId = bar?.task.id;
    this.#chart.chosen = bar;
    const close = button(null, () => this.#choose(), {
      kind: "quiet",
      symbol: "cross",
      "aria-label": "Close the task",
    });
    fill(this.#caption, bar && taskCaption(this.#chart, bar));
    fill(this.#detail, bar && [this.#caption, this.#planner?.panel(bar), close]);
    this.#drawSoon();
  }

  #point(event) {
    this.#tooltip.show(!event.buttons && captionAt(this.#chart, event.target), event);
  }

  #onKey(event) {
    const action = {
      ArrowLeft: () => this.#step(0, -1),
      ArrowRight: () => this.#step(0, 1),
      ArrowUp: () => this.#step(-1, 0),
      ArrowDown: () => this.#step(1, 0),
      ...zoomKeys(this.#viewport),
      Enter: () => this.#detail.querySelector("button")?.focus(),
      Escape: () => this.#dragging?.cancel() || this.#choose(),
    }[event.key];
    if (!action || !this.#chart || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    action();
  }

  #step(down, right) {
    const { layout, chosen } = this.#chart;
    const bar = neighbour(
      layout.rows.filter((row) => row.bars.length),
      chosen,
      down,
      right,
    );
    if (bar) this.#reveal(bar);
  }

  #reveal(bar) {
    this.#choose(bar);
    this.#viewport.reveal(bar.start, bar.end);
    this.#scroller.scrollTop = this.#chart.layout.middles.get(bar) - this.#scroller.clientHeight / 2;
  }
}

function neighbour(rows, bar, down, right) {
  const at = rows.findIndex((row) => row.bars.includes(bar));
  if (at < 0) return rows[0]?.bars[0];
  if (right) return rows[at].bars[rows[at].bars.indexOf(bar) + right];
  const distance = (other) => Math.abs(other.start - bar.start);
  return rows[at + down]?.bars.toSorted((one, other) => distance(one) - distance(other))[0];
}

/** A distant deadline or due date would squeeze the plan into a corner, so it is left out, as is old work. */
function wholeRange(scene, bars) {
  const end = bars.reduce((latest, bar) => Math.max(latest, bar.end, bar.change?.fromEnd ?? 0), scene.now) || 1;
  const limits = [scene.deadline, ...bars.map((bar) => bar.task.due)].filter(
    (time) => time !== null && time < 1.6 * end,
  );
  const last = limits.reduce((latest, time) => Math.max(latest, time), end);
  const first = bars.reduce((earliest, bar) => Math.min(earliest, bar.start), 0);
  return [Math.max(first, -last / 3) - 0.008 * last, 1.025 * last];
}
