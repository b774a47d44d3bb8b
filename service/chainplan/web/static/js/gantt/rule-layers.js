// The shapes for what holds tasks in place: the frozen zone, bookings, lags and pins. `chart` is as in layers.js.

import { svg } from "../lib/dom.js";
import { fitted } from "./bar-text.js";

export function frozenZone({ scene: { now, frozenUntil }, layout, viewport: { pixel } }) {
  if (frozenUntil === null) return null;
  return svg("rect.frozen-zone", { x: pixel(now), width: pixel(frozenUntil) - pixel(now), height: layout.height });
}

export function bookingName({ chain, task }) {
  return [chain, task].filter(Boolean).join(": ") || "Other work";
}

export function bookings({ layout, viewport, fontSize }) {
  const { barHeight: height } = layout;
  return layout.rows.map((row) =>
    row.enterprise.bookings.map((booking, nth) => {
      if (!viewport.shows(booking.start, booking.end)) return null;
      const [left, right] = [booking.start, booking.end].map(viewport.pixel);
      const middle = layout.middles.get(booking);
      const inset = Math.max(left, 0) + fontSize / 3;
      const count = booking.slots > 1 && `${booking.slots}×`;
      const label = fitted(count, bookingName(booking), (Math.min(right, viewport.width) - inset - 2) / fontSize);
      return svg(
        "g.booking",
        { "data-booking": `${row.index} ${nth}` },
        svg("rect", { x: left, y: middle - height / 2, width: Math.max(1.5, right - left - 1), height }),
        label && svg("text", { x: inset, y: middle }, label),
      );
    }),
  );
}

/** A wait runs on from the predecessor's end, along the top of its lane. An overlap shows in the bars themselves. */
export function lags({ layout, viewport, visible, bars }) {
  return visible.map((bar) =>
    bar.task.lags.map(([predecessor, duration]) => {
      const { end } = bars[predecessor];
      const middle = layout.middles.get(bars[predecessor]);
      if (duration <= 0 || middle === undefined || !viewport.shows(end, end + duration)) return null;
      const [top, tick] = [middle - 0.56 * layout.barHeight, 0.3 * layout.barHeight];
      const d = `M${viewport.pixel(end)} ${top + tick}v${-tick}H${viewport.pixel(end + duration)}v${tick}`;
      return svg("path.lag", { d, "data-task": bar.index });
    }),
  );
}

/** A pin stands at the pinned start. One that was lifted is hollow, and tied to where its task starts instead. */
export function pins({ layout, viewport, visible }) {
  return visible.map((bar) => {
    const { pin, pinnedStart } = bar.task;
    if (!pin || !viewport.shows(Math.min(pinnedStart, bar.start), Math.max(pinnedStart, bar.start))) return null;
    const [place, size] = [viewport.pixel(pinnedStart), layout.barHeight];
    const head = layout.middles.get(bar) - 0.42 * size;
    return svg(
      "g.pin",
      { class: pin, "data-task": bar.index },
      svg("path", { d: `M${place} ${head}v${0.92 * size}H${viewport.pixel(bar.start)}` }),
      svg("circle", { cx: place, cy: head, r: 0.18 * size }),
    );
  });
}
