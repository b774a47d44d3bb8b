// The fields that the kinds of change ask for. A field is plain data, and its answer is always text.

import { shortMoment } from "../../lib/format.js";

const MINUTE = 60e3;

/** `items` have an id and a label. */
export const choice = (label, items, value, more) => ({ label, items, value, ...more });
export const text = (label, more) => ({ label, type: "text", ...more });
export const amount = (label, value, more) => ({ label, type: "number", min: 0, step: "any", value, ...more });

export function moment(label, value, more) {
  return { label, type: "datetime-local", max: "9999-12-30T00:00", value: localText(value), ...more };
}

/** As a field for a local date and time holds it. */
export function localText(milliseconds) {
  if (!Number.isFinite(milliseconds)) return "";
  return new Date(milliseconds - new Date(milliseconds).getTimezoneOffset() * MINUTE).toISOString().slice(0, 16);
}

/** A chain's time as a moment, rounded up: a pin some seconds before its inputs arrive could not be kept. */
export function wholeMinute(units, time) {
  return time === null ? NaN : Math.ceil(units.toMoment(time) / MINUTE) * MINUTE;
}

export const timestamp = (answer) => (answer ? new Date(answer).toISOString() : undefined);
export const inWords = (answer) => shortMoment(Date.parse(answer));
export const byId = (items, id) => items.find((item) => item.id === id);
