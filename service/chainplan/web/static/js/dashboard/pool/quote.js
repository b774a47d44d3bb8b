// A quote: the front of a new order against a pool's bookings, and the way from there to a chain.

import { html } from "../../lib/dom.js";
import { EPSILON } from "../../lib/format.js";
import { badge, button } from "../../lib/widgets.js";
import { Front } from "../../plans/front.js";
import { Workspace } from "../../plans/workspace.js";
import { openDialog } from "../dialogs/dialog.js";
import { priorityField } from "../dialogs/membership.js";
import { chainNaming } from "../dialogs/new-chain.js";
import { openUpload } from "../dialogs/upload.js";
import { OUTLOOKS } from "../labels.js";
import { proposalBanner } from "../what-if.js";

/** `onQuoted` gets a quote's `element` and `banner`, with `show` and `close`. A reader has no `onCreated`. */
export function openQuote(pool, { onQuoted, onCreated, onEnd }) {
  const rank = priorityField();
  const quote = async (upload) => {
    const priority = rank.read();
    const view = await upload.send(`pools/${pool}/quote`, { priority });
    const accept = () => openAcceptance(upload, { pool, priority }, onCreated);
    const action = onCreated && button("Create the order", accept, { kind: "primary", "data-key": "accept" });
    const title = html("b", `A quote for ${view.scene.name || upload.filename}`);
    const about = html("p", badge(OUTLOOKS[view.outlook]), ` ${promise(new Front(view))} No slot is held.`);
    const workspace = new Workspace();
    onQuoted({
      element: workspace.element,
      banner: proposalBanner("tag", [title, about], onEnd, action),
      show: () => workspace.show(view, (plan) => view.schedules[plan]),
      close: () => workspace.close(),
    });
  };
  const about = html("p.muted", "The order is planned around the pool's bookings. Nothing is stored.");
  openUpload({ title: "Quote an order", fields: [rank.element, about], submitLabel: "Quote", onSubmit: quote });
}

/** The two ends of the front, among the plans that are the least late. */
function promise({ planSet: { plans }, units }) {
  const best = plans.filter(({ lateness }) => lateness <= plans[0].lateness + EPSILON);
  const terms = ({ makespan, cost }) => `${units.shortTime(makespan)} for ${units.money(cost)}`;
  if (!best.length) return "It cannot be planned.";
  return best.length > 1 ? `Soonest: ${terms(best[0])}. Cheapest: ${terms(best.at(-1))}.` : `Ready ${terms(best[0])}.`;
}

function openAcceptance(upload, settings, onCreated) {
  const naming = chainNaming();
  naming.suggest(upload.filename);
  const about = `It joins the pool ${settings.pool}, and books its slots once you commit one of its plans.`;
  openDialog({
    title: "Create the order",
    content: [naming.element, html("p.muted", about)],
    submitLabel: "Create chain",
    onSubmit: () => naming.create(upload, settings).then(onCreated),
  });
}
