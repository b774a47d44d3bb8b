// Events that the dashboard sends: the same CloudEvents that an MES would publish.

import { Units, withLocalTimes } from "../lib/format.js";
import { get, post, requestId } from "./api.js";
import { toast } from "./feedback.js";

const OUTCOME_PAUSES = [200, 400, 800, 1600, 3200, 6400, 12800];

/** The moment that "now" means for a chain. On the events clock it is the chain's own. */
export function presentOf({ clock, scene }) {
  return clock === "events" ? new Units(scene).toMoment(scene.now) : Date.now();
}

/** Without `moment` the service dates the event, so that a wrong clock on this device does no harm. */
export function cloudEvent(view, kind, data, moment) {
  const time = moment ?? (view.clock === "events" ? Math.min(presentOf(view), Date.now()) : undefined);
  const dated = time !== undefined && { time: new Date(time).toISOString() };
  return { specversion: "1.0", id: requestId(), source: "dashboard", type: `chainplan.${kind}.v1`, ...dated, data };
}

/** A planner filled in a form, and cannot use a path such as `events[0].data.startTime`. */
export function inPlainWords(error) {
  const sentence = ({ field, description }) => {
    const name = field.match(/data\.(\w+)$/)?.[1].replace(/[A-Z]/g, (letter) => ` ${letter.toLowerCase()}`);
    const subject = /^(is|must|would|has) /.test(description) ? `The ${name ?? "change"} ` : "";
    return (subject + description).replace(/\.?$/, ".");
  };
  throw error.violations?.length ? new Error(withLocalTimes(error.violations.map(sentence).join(" "))) : error;
}

/** Returns once the events are stored, in their order. What the chain then makes of each is told in a toast. */
export async function send(chain, events) {
  for (const event of events) tellOutcome(chain, (await post("events", event).catch(inPlainWords)).sequence);
}

async function tellOutcome(chain, sequence) {
  for (const pause of OUTCOME_PAUSES) {
    await new Promise((resolve) => setTimeout(resolve, pause));
    const { events } = await get("events", { chain }).catch(() => ({ events: [] }));
    const record = events.find((candidate) => Number(candidate.sequence) === sequence);
    if (record?.outcome === "OUTCOME_APPLIED") return toast("good", withLocalTimes(record.description));
    if (record) return toast("bad", `The event changed nothing: ${withLocalTimes(record.description)}`);
  }
  toast("info", "The event is stored. Its outcome will appear under Events.");
}
