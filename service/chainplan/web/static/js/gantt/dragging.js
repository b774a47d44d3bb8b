// Drags a task that has not started to another time, or to another bidder's row.

import { fill, svg } from "../lib/dom.js";
import { UNIT_MILLISECONDS } from "../lib/format.js";

const START_PIXELS = 6;
/** A hand that means to change only the row strays by about this much. */
const STRAY_PIXELS = 12;
const EDGE_PIXELS = 24;
const STEP_PIXELS = 8;
const STEP_MINUTES = [1, 5, 15, 60, 240, 720, 1440, 7 * 1440];

export class Dragging {
  /** The outline under the pointer, which the chart draws on top. */
  shape = svg("g.dragged");
  /** The bar that is being dragged. */
  bar = null;
  #plot;
  #host;
  #grip = null;
  #place = null;

  /**
   * `host` has `chart()`, `scroller`, `tooltip`, `arrange()` to show or hide the bidders' rows,
   * and `onDrop(bar, { enterprise, start })`, where a start of null means that only the row changed.
   */
  constructor(plot, host) {
    [this.#plot, this.#host] = [plot, host];
    plot.addEventListener("pointerdown", (event) => this.#press(event));
    plot.addEventListener("pointermove", (event) => this.#move(event));
    plot.addEventListener("pointerup", () => this.#drop());
    plot.addEventListener("pointercancel", () => this.cancel());
    // Otherwise a finger that moves up or down scrolls the page.
    plot.addEventListener("touchstart", (event) => this.#grip && event.preventDefault(), { passive: false });
  }

  cancel() {
    const wasDragging = this.bar !== null;
    this.bar = this.#grip = this.#place = null;
    fill(this.shape);
    if (wasDragging) this.#host.arrange();
    return wasDragging;
  }

  /** A finger must first choose the task, or a dense chart could not be scrolled. */
  #press(event) {
    const chart = this.#host.chart();
    const bar = chart.bars[event.target.closest(".bar.movable")?.dataset.task];
    if (!bar || event.button !== 0 || (event.pointerType === "touch" && bar !== chart.chosen)) return;
    this.#grip = { bar, x: event.clientX, y: event.clientY };
    event.stopImmediatePropagation();
  }

  #move(event) {
    const grip = this.#grip;
    if (!grip) return;
    if (event.buttons !== 1) return this.cancel();
    if (!this.bar && Math.hypot(event.clientX - grip.x, event.clientY - grip.y) < START_PIXELS) return;
    if (!this.bar) {
      this.bar = grip.bar;
      this.#plot.setPointerCapture(event.pointerId);
      this.#host.scroller.focus({ preventScroll: true });
      this.#host.arrange();
    }
    event.stopImmediatePropagation();
    this.#scrollNearEdge(event.clientY);
    this.#show(event);
  }

  #drop() {
    const [bar, place] = [this.bar, this.#place];
    if (this.cancel() && place) this.#host.onDrop(bar, place);
  }

  #scrollNearEdge(y) {
    const { scroller } = this.#host;
    const { top, bottom } = scroller.getBoundingClientRect();
    if (y < top + EDGE_PIXELS) scroller.scrollTop -= EDGE_PIXELS;
    else if (y > bottom - EDGE_PIXELS) scroller.scrollTop += EDGE_PIXELS;
  }

  #show(event) {
    const chart = this.#host.chart();
    const { layout, viewport, units } = chart;
    const { bar } = this;
    const y = event.clientY - this.#plot.getBoundingClientRect().top;
    const row = layout.rows.findLast(({ top }) => top <= y) ?? layout.rows[0];
    const start = snappedStart(chart, bar, row.enterprise, event.clientX - this.#grip.x);
    const bids = bar.task.bidders.includes(row.index);
    const moved = start !== null || row.index !== bar.enterprise;
    this.#place = bids && moved ? { enterprise: row.index, start } : null;
    const [left, right] = [bar.start, bar.end].map((time) => viewport.pixel(time + (start ?? bar.start) - bar.start));
    const middle = row.index === bar.enterprise ? layout.middles.get(bar) : row.top + row.height / 2;
    const box = { x: left, y: middle - layout.barHeight / 2, width: Math.max(4, right - left), height: layout.barHeight };
    const barred = layout.rows.filter(({ index }) => !bar.task.bidders.includes(index));
    fill(
      this.shape,
      barred.map(({ top, height }) => svg("rect.no-offer", { y: top, width: viewport.width, height })),
      svg(bids ? "rect.outline" : "rect.outline.refused", { ...box, rx: 3 }),
    );
    const { label } = row.enterprise;
    const caption = `Try at ${label}${start === null ? "" : `, from ${units.shortTime(start)}`}`;
    this.#host.tooltip.show(bids ? moved && caption : `${label} has no offer for this task`, event);
  }
}

/**
 * The start moves by round steps, so that one at the beginning of a shift stays at that time of day.
 * In closed hours it goes on to the next opening, since a pin there could not be kept.
 */
function snappedStart({ viewport, units, scene }, bar, { calendar }, pixels) {
  if (Math.abs(pixels) < STRAY_PIXELS) return null;
  const perPixel = (viewport.range[1] - viewport.range[0]) / viewport.width;
  const steps = STEP_MINUTES.map((minutes) => (minutes * UNIT_MILLISECONDS.minute) / UNIT_MILLISECONDS[units.unit]);
  const step = steps.find((length) => length >= STEP_PIXELS * perPixel) ?? steps.at(-1);
  const start = Math.max(scene.now, bar.start + Math.round((pixels * perPixel) / step) * step);
  return scene.closedHours[calendar]?.find(([from, to]) => from <= start && start < to)?.[1] ?? start;
}
