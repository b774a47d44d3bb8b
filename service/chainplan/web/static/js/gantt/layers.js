// The chart's shapes, from back to front. `chart` holds the scene, the layout, the viewport and the bars.

import { svg } from "../lib/dom.js";
import { fitted } from "./bar-text.js";

/** With more shipments than this, only those of the critical path and of the chosen task are drawn. */
export const MOST_SHIPMENTS = 40;
const STATE_GLYPHS = { finished: "✓", running: "▸", stranded: "↻" };

export function patterns() {
  const tile = {
    id: "outage-stripes",
    width: 6,
    height: 6,
    patternUnits: "userSpaceOnUse",
    patternTransform: "rotate(45)",
  };
  return svg("defs", svg("pattern", tile, svg("rect.outage-stripe", { width: 1.5, height: 6 })));
}

export function background({ scene, layout, viewport, ticks }) {
  const { pixel, width } = viewport;
  const box = (start, end, { top, height }) => ({ x: pixel(start), width: pixel(end) - pixel(start), y: top, height });
  const rows = layout.rows.map((row) => {
    const closed = (scene.closedHours[row.enterprise.calendar] ?? []).filter((span) => viewport.shows(...span));
    const outline = closed.map(
      ([start, end]) => `M${pixel(start)} ${row.top}H${pixel(end)}v${row.height}H${pixel(start)}z`,
    );
    const outages = row.enterprise.outages.map(({ start, end, slots }, nth) => {
      const attributes = { ...box(start, end ?? Infinity, row), "data-outage": `${row.index} ${nth}` };
      return viewport.shows(start, end ?? Infinity) && svg(slots ? "rect.outage.partial" : "rect.outage", attributes);
    });
    const rule = svg("path.grid", { d: `M0 ${row.top + row.height - 0.5}h${width}` });
    return [outline.length > 0 && svg("path.closed", { d: outline.join("") }), outages, rule];
  });
  return [svg("path.grid", { d: ticks.map(({ time }) => `M${pixel(time)} 0v${layout.height}`).join("") }), rows];
}

/** Where the committed plan has the tasks that moved. */
export function ghosts({ layout, viewport, visible }) {
  const { pixel } = viewport;
  return visible.map((bar) => {
    if (!bar.change) return null;
    const { fromStart, fromEnd, fromEnterprise, reassigned } = bar.change;
    const row = layout.rowOf[fromEnterprise];
    const middle = reassigned ? row.top + row.height / 2 : layout.middles.get(bar);
    const width = Math.max(2, pixel(fromEnd) - pixel(fromStart));
    const box = { x: pixel(fromStart), y: middle - layout.barHeight / 2, width, height: layout.barHeight, rx: 3 };
    return viewport.shows(fromStart, fromEnd) && svg("rect.ghost", { ...box, "data-task": bar.index });
  });
}

/** A shipment is a line from its departure to its arrival; any wait before or after is dotted. */
export function shipments({ schedule, layout, viewport, bars, chosen, allTransport }) {
  const { pixel } = viewport;
  return schedule.shipments.map(([from, to, departure, arrival], nth) => {
    const [sender, receiver] = [bars[from], bars[to]];
    const [top, bottom] = [layout.middles.get(sender), layout.middles.get(receiver)];
    const ofChosen = sender === chosen || receiver === chosen;
    const critical = sender.critical && receiver.critical;
    const wanted = allTransport || ofChosen || critical;
    if (!wanted || top === undefined || bottom === undefined || !viewport.shows(sender.end, receiver.start))
      return null;
    const [leaves, arrives] = [pixel(departure), pixel(arrival)];
    const half = (leaves + arrives) / 2;
    return svg(
      "g.shipment",
      { class: ofChosen ? "chosen" : critical ? "critical" : null, "data-shipment": nth },
      svg("path.waiting", {
        d: `M${pixel(sender.end)} ${top}H${leaves}M${arrives} ${bottom}H${pixel(receiver.start)}`,
      }),
      svg("path", { d: `M${leaves} ${top}C${half} ${top} ${half} ${bottom} ${arrives} ${bottom}` }),
      svg("circle", { cx: arrives, cy: bottom, r: 2 }),
    );
  });
}

export function taskBars(chart) {
  return chart.visible.map((bar) => chart.viewport.shows(bar.start, bar.end) && taskBar(chart, bar));
}

function taskBar({ layout, viewport, chosen, fontSize, draggable }, bar) {
  const { barHeight: height } = layout;
  const middle = layout.middles.get(bar);
  const [left, right, top] = [viewport.pixel(bar.start), viewport.pixel(bar.end), middle - height / 2];
  const movable = draggable && bar.task.state === "planned";
  const marks = { critical: bar.critical, moved: bar.change, chosen: bar === chosen, movable };
  const classes = [bar.task.state, ...Object.keys(marks).filter((mark) => marks[mark])].join(" ");
  const shape =
    bar.end > bar.start
      ? svg("rect.shape", { x: left, y: top, width: Math.max(1.5, right - left - 1), height, rx: 3 })
      : svg("path.shape", {
          d: `M${left} ${top}l${height / 3} ${height / 2}L${left} ${top + height}L${left - height / 3} ${middle}z`,
        });
  const inset = Math.max(left, 0) + fontSize / 3;
  const glyph = bar.change ? "⇄" : (STATE_GLYPHS[bar.task.state] ?? (bar.task.pinnedEnterprise === null ? "" : "◉"));
  const label = fitted(glyph, bar.task.label, (Math.min(right, viewport.width) - inset - 2) / fontSize);
  return svg(
    "g.bar",
    { class: classes, "data-task": bar.index },
    shape,
    bar.pauses.map(([start, end]) =>
      svg("rect.pause", { x: viewport.pixel(start), y: top, width: viewport.pixel(end) - viewport.pixel(start), height }),
    ),
    label && svg("text", { x: inset, y: middle }, label),
  );
}

/** A flag at the due date, tied to its task by a line along the foot of the lane. */
export function dueDates({ layout, viewport, visible }) {
  return visible.map((bar) => {
    const { due } = bar.task;
    if (due === null || !viewport.shows(due, due)) return null;
    const [place, size] = [viewport.pixel(due), layout.barHeight];
    const foot = layout.middles.get(bar) + 0.6 * size;
    const tie = `M${viewport.pixel(bar.end)} ${foot}H${place}v${-1.2 * size}`;
    const flag = `M${place} ${foot - 1.2 * size}l${0.4 * size} ${0.2 * size}l${-0.4 * size} ${0.2 * size}`;
    return svg("g.due", { "data-task": bar.index }, svg("path.tie", { d: tie }), svg("path", { d: flag }));
  });
}

/** Now, the end of the frozen zone and the deadline, each as `[kind, label, pixel]`. */
function moments({ scene, units, viewport }) {
  const notBegun = !units.dated || units.origin > Date.now();
  const all = [
    ["now", "Now", notBegun && !scene.now ? null : scene.now],
    ["frozen", "← Frozen", scene.frozenUntil],
    ["deadline", "Deadline", scene.deadline],
  ];
  const shown = all.filter(([, , time]) => time !== null && viewport.shows(time, time));
  return shown.map(([kind, label, time]) => [kind, label, viewport.pixel(time)]);
}

export function momentLines(chart) {
  return moments(chart).map(([kind, , place]) =>
    svg(`path.moment.${kind}`, { d: `M${place} 0v${chart.layout.height}` }),
  );
}

export function axis(chart) {
  const { viewport, ticks, fontSize } = chart;
  const fits = (place, label) => place + label.length * 0.6 * fontSize < viewport.width;
  const labels = ticks.map(({ time, label }) => {
    const place = viewport.pixel(time);
    const line = svg("line.grid", { x1: place, x2: place, y1: 0, y2: "100%" });
    return [line, fits(place + 4, label) && svg("text", { x: place + 4, y: "28%" }, label)];
  });
  const flags = moments(chart).map(([kind, label, place]) => {
    const leftward = kind === "deadline" ? place > 6 * fontSize : !fits(place + 4, label);
    const text = { x: place + (leftward ? -4 : 4), y: "76%", "text-anchor": leftward ? "end" : "start" };
    return [
      svg(`line.moment.${kind}`, { x1: place, x2: place, y1: "55%", y2: "100%" }),
      svg(`text.${kind}`, text, label),
    ];
  });
  const { deadline } = chart.scene;
  const distant = deadline !== null && deadline > viewport.range[1];
  const edge = { x: viewport.width - 4, y: "76%", "text-anchor": "end" };
  return [labels, flags, distant && svg("text.deadline", edge, `Deadline ${chart.units.shortTime(deadline)} →`)];
}
