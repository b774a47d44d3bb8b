// What would help a chain that is late or at risk, best first.

import { html } from "../lib/dom.js";
import { withLocalTimes } from "../lib/format.js";
import { button, shortList } from "../lib/widgets.js";
import { get } from "./api.js";
import { latenessBadge } from "./labels.js";

export const REMEDIES = {
  title: "What would help",
  note: "Best first",
  about: "Tries ways to meet the dates on copies of the chain, which takes some seconds.",
  action: "Look for remedies",
};

/** The subject of the card. `onTry` and `onSend` get a remedy as a change; a reader has no `onSend`. */
export function remediesOf({ id, revision, pool }, { scene, units, planSet }, { onTry, onSend }) {
  const entry = ({ description, events, lateness }) => {
    const change = { question: description, events, key: description };
    // A rebalance has no events. It changes other orders too, so it is seen and committed on the pool's page.
    const actions = events.length
      ? [
          button("Try it", () => onTry(change), { symbol: "flask" }),
          onSend && button("Carry out", () => onSend(change), { symbol: "send" }),
        ]
      : html("a", { href: `/pools/${pool}#rebalance` }, "See what it does to each order");
    return html(
      "li.remedy",
      html("p", withLocalTimes(description)),
      html("p.muted", "Afterwards ", latenessBadge(units, lateness)),
      html("div.actions", actions),
    );
  };
  const load = async () => {
    const { remedies } = await get(`chains/${id}/remedies`);
    return remedies.length ? shortList(remedies, entry, 3) : html("p.muted", whyNone(planSet));
  };
  // In a pool the search includes a rebalance, which plans the other orders' tasks too.
  const booked = pool ? scene.enterprises.reduce((count, { bookings }) => count + bookings.length, 0) : 0;
  return { key: revision, taskCount: scene.tasks.length + booked, load };
}

function whyNone({ status, committedPlanHolds }) {
  return status === "STATUS_ON_TIME" && committedPlanHolds === false
    ? "Commit a new plan: the recommended one is on time."
    : "No change that was tried would help.";
}
