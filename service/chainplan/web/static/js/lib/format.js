// Numbers, dates and money as people read them. Dates are in the browser's time zone.

export const EPSILON = 1e-6;
export const UNIT_MILLISECONDS = { minute: 60e3, hour: 3600e3, day: 86400e3, week: 604800e3 };

const LOCALE = "en-GB";
const FINE = new Intl.NumberFormat(LOCALE, { maximumFractionDigits: 2 });
const WHOLE = new Intl.NumberFormat(LOCALE, { maximumFractionDigits: 0 });
const RELATIVE = new Intl.RelativeTimeFormat(LOCALE, { style: "short" });

/** A function from milliseconds since 1970 to text. */
export function dateFormat(options) {
  return new Intl.DateTimeFormat(LOCALE, options).format;
}

const DAY = { day: "numeric", month: "short" };
const CLOCK = { hour: "2-digit", minute: "2-digit" };
export const shortDate = dateFormat(DAY);
export const longDate = dateFormat({ ...DAY, year: "numeric" });
export const clockTime = dateFormat(CLOCK);
export const longMoment = (moment) => `${longDate(moment)}, ${clockTime(moment)}`;
export const timeZone = Intl.DateTimeFormat().resolvedOptions().timeZone;

/** Leaves out the year where it goes without saying. */
export function shortMoment(moment) {
  const near = Math.abs(moment - Date.now()) < 26 * UNIT_MILLISECONDS.week;
  return near ? `${shortDate(moment)}, ${clockTime(moment)}` : longMoment(moment);
}

export function number(value) {
  if (Math.abs(value) < 0.005) return "0";
  return (Math.abs(value) < 10000 ? FINE : WHOLE).format(value).replace("-", "−");
}

/** A function that writes each of the values with the same decimals, so that a column lines up. */
export function columnFormat(values) {
  const decimals = (value) => number(value).split(".")[1]?.length ?? 0;
  const digits = Math.max(0, ...values.map(decimals));
  return new Intl.NumberFormat(LOCALE, { minimumFractionDigits: digits, maximumFractionDigits: digits }).format;
}

export function counted(count, noun) {
  const text = number(count);
  return `${text} ${noun}${text === "1" ? "" : "s"}`;
}

/** `write` gives the text for the size of the change. */
export function signed(value, write = number) {
  const size = Math.abs(value);
  return `${size < EPSILON ? "" : value < 0 ? "−" : "+"}${write(size)}`;
}

/** Only certainty is written as 0% or 100%. */
export function percent(share) {
  if (share > 0 && share < 0.01) return "<1%";
  return share > 0.99 && share < 1 ? ">99%" : `${Math.round(share * 100)}%`;
}

/**
 * The service writes UTC into its sentences, which beside local dates would read as another moment.
 * Of "day 12 (2026-03-14)" only the date is kept, since the charts count no days.
 */
export function withLocalTimes(sentence) {
  const local = (written, day, clock = "00:00") => {
    const moment = Date.parse(`${day}T${clock}Z`);
    return Number.isNaN(moment) ? written : shortMoment(moment);
  };
  return sentence
    .replace(/(?:minute|hour|day|week) -?[\d,.]+ \((\d{4}-\d\d-\d\d)(?: (\d\d:\d\d)Z)?\)/g, local)
    .replace(/(\d{4}-\d\d-\d\d) (\d\d:\d\d)(?: UTC|Z)/g, local);
}

export function ago(moment) {
  const minutes = Math.floor((Date.now() - moment) / UNIT_MILLISECONDS.minute);
  if (minutes < 1) return "just now";
  if (minutes < 60) return RELATIVE.format(-minutes, "minute");
  return minutes < 24 * 60 ? RELATIVE.format(-Math.floor(minutes / 60), "hour") : longDate(moment);
}

/** Writes one chain's times and costs. Without a start time there are no dates, and a time reads "day 12". */
export class Units {
  constructor({ timeUnit, currency, startTime }) {
    this.unit = timeUnit;
    this.currency = currency;
    this.origin = startTime ? Date.parse(startTime) : null;
    this.dated = this.origin !== null;
  }

  toMoment(time) {
    const latest = Date.UTC(9999, 11, 30);
    return Math.min(Math.round(this.origin + time * UNIT_MILLISECONDS[this.unit]), latest);
  }

  toTime(moment) {
    return (moment - this.origin) / UNIT_MILLISECONDS[this.unit];
  }

  /** A small part of the unit is written in a finer one: "5 minutes", not "0 days". */
  duration = (length) => {
    if (length < EPSILON || length >= 0.5) return counted(length, this.unit);
    const milliseconds = length * UNIT_MILLISECONDS[this.unit];
    const unit = ["day", "hour"].find((name) => milliseconds >= UNIT_MILLISECONDS[name]) ?? "minute";
    return counted(milliseconds / UNIT_MILLISECONDS[unit], unit);
  };

  time = (time) => (this.dated ? longMoment(this.toMoment(time)) : `${this.unit} ${number(time)}`);

  shortTime = (time) => (this.dated ? shortMoment(this.toMoment(time)) : this.time(time));

  /** A currency such as "10k CNY" is bracketed, or it would run into the amount. */
  get currencyLabel() {
    return /^\d/.test(this.currency) ? `(${this.currency})` : this.currency;
  }

  money = (amount) => `${number(amount)} ${this.currencyLabel}`.trimEnd();
}
