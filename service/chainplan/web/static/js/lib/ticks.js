// Round places on an axis: whole local hours, days, Mondays and months, or round numbers when there are no dates.

import { UNIT_MILLISECONDS, clockTime, dateFormat, shortDate } from "./format.js";

const { minute: MINUTE, hour: HOUR, day: DAY, week: WEEK } = UNIT_MILLISECONDS;
const MONTH = 30 * DAY;
const monthName = dateFormat({ month: "short", year: "numeric" });
const dayName = dateFormat({ weekday: "short", day: "numeric", month: "short" });
const clockOrDay = (date) => (date.getHours() || date.getMinutes() ? clockTime(date) : shortDate(date));

const midnight = (date, days = 0) => new Date(date.getFullYear(), date.getMonth(), date.getDate() + days);

// `place` gives the n-th tick, counting from a round moment at or before `date`.
const byMinutes = (count) => ({
  length: count * MINUTE,
  place: (date, nth) => new Date(midnight(date).setMinutes(nth * count)),
  label: clockOrDay,
});
const byDays = (count, label) => ({
  length: count * DAY,
  place: (date, nth) => midnight(date, nth * count - (count * DAY >= WEEK ? (date.getDay() + 6) % 7 : 0)),
  label,
});
const byMonths = (count) => ({
  length: count * MONTH,
  place: (date, nth) => new Date(date.getFullYear(), nth * count, 1),
  label: monthName,
});

const STEPS = [
  ...[1, 5, 15, 30].map(byMinutes),
  ...[1, 3, 6, 12].map((hours) => byMinutes((hours * HOUR) / MINUTE)),
  byDays(1, dayName),
  ...[2, 4, 7, 14].map((days) => byDays(days, shortDate)),
  ...[1, 2, 3, 6, 12, 24, 60, 120].map(byMonths),
];

/** At most about `most` ticks, each as `{time, label}`. */
export function timeTicks(units, from, to, most) {
  const least = ((to - from) * UNIT_MILLISECONDS[units.unit]) / most;
  const step = units.dated && STEPS.find(({ length }) => length >= least);
  if (!step) return numberTicks(from, to, most);
  const [first, last] = [new Date(units.toMoment(from)), units.toMoment(to)];
  const ticks = [];
  for (let nth = 0, date; (date = step.place(first, nth)) <= last; nth++) {
    if (date >= first) ticks.push({ time: units.toTime(date), label: step.label(date) });
  }
  return ticks;
}

export function numberTicks(from, to, most) {
  return roundNumbers(from, to, most).map((time) => ({ time, label: String(time) }));
}

/** At most about `most` multiples of 1, 2 or 5 times a power of ten. None is negative. */
export function roundNumbers(from, to, most) {
  const least = (to - from) / most;
  const power = 10 ** Math.floor(Math.log10(least));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= least);
  const first = Math.ceil(Math.max(from, 0) / step);
  const count = Math.floor(to / step) - first + 1;
  return Array.from({ length: count }, (_, nth) => Number(((first + nth) * step).toPrecision(12)));
}
