// The stretch of time that the chart shows, and the mouse's ways to zoom and pan it.

const MOST_ZOOM = 2000;
const DRAG_PIXELS = 4;

export class Viewport {
  width = 1;
  #whole = [0, 1];
  /** Null while the whole plan is shown, so that the view then follows the plan. */
  #zoomed = null;
  #onChange;

  constructor(onChange) {
    this.#onChange = onChange;
  }

  get range() {
    return this.#zoomed ?? this.#whole;
  }

  set whole(range) {
    this.#whole = range;
  }

  /** The place of a time, held just outside the chart: browsers draw huge shapes badly. */
  pixel = (time) => {
    const [from, to] = this.range;
    // A hidden chart has no width, and an outage may have no end: their product would be NaN.
    return Math.max(-50, Math.min(this.width + 50, ((time - from) / (to - from)) * (this.width || 1)));
  };

  shows(start, end) {
    return end >= this.range[0] && start <= this.range[1];
  }

  /** `anchor` is the share of the width that stays in place. */
  zoom(factor, anchor = 0.5) {
    const [from, to] = this.range;
    const length = Math.max((to - from) / factor, (this.#whole[1] - this.#whole[0]) / MOST_ZOOM);
    this.#move(from + anchor * (to - from - length), length);
  }

  pan(share) {
    const [from, to] = this.range;
    this.#move(from + share * (to - from), to - from);
  }

  reveal(start, end) {
    const [from, to] = this.range;
    if (!this.shows(start, end)) this.#move(start - (to - from) / 4, to - from);
  }

  fit() {
    this.#move(0, Infinity);
  }

  /** A plain wheel is left to scroll the rows; with Ctrl, as in a pinch, it zooms. */
  follow(element) {
    const onWheel = (event) => {
      const sideways = event.shiftKey ? event.deltaX || event.deltaY : event.deltaX;
      if (event.ctrlKey || event.metaKey) {
        const anchor = (event.clientX - element.getBoundingClientRect().left) / this.width;
        this.zoom(Math.exp(-event.deltaY / 250), anchor);
      } else if (event.shiftKey || Math.abs(sideways) > Math.abs(event.deltaY)) this.pan(sideways / this.width);
      else return;
      event.preventDefault();
    };
    let grip = null;
    element.addEventListener("wheel", onWheel, { passive: false });
    element.addEventListener("pointerdown", (event) => (grip = event.clientX));
    element.addEventListener("pointermove", (event) => {
      if (event.buttons !== 1) grip = null;
      if (grip === null || Math.abs(event.clientX - grip) < DRAG_PIXELS) return;
      element.setPointerCapture(event.pointerId);
      this.pan((grip - event.clientX) / this.width);
      grip = event.clientX;
    });
  }

  #move(from, length) {
    const [first, last] = this.#whole;
    const start = Math.max(first, Math.min(from, last - length));
    this.#zoomed = length < (last - first) * 0.999 ? [start, start + length] : null;
    this.#onChange();
  }
}
