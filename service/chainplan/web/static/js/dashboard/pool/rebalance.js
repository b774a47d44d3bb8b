// The banner of a proposed rebalance, and the dialog that commits it.

import { html } from "../../lib/dom.js";
import { counted, withLocalTimes } from "../../lib/format.js";
import { button } from "../../lib/widgets.js";
import { post } from "../api.js";
import { openDialog } from "../dialogs/dialog.js";
import { toast } from "../feedback.js";
import { proposalBanner } from "../what-if.js";

const STALE = "The pool changed meanwhile, so nothing was committed. Look at the new proposal.";

/** `onStale` is told when the pool has moved on, and should propose anew. */
export function rebalanceBanner({ id, pool, description, orders, hasChanges }, { canWrite, onEnd, onStale }) {
  const commit = async () => {
    try {
      await post(`pools/${pool}/rebalances/${id}/commit`, {});
    } catch (error) {
      if (error.status !== 412 && !error.overbooked) throw error;
      toast("bad", STALE);
      return onStale();
    }
    onEnd();
    toast("good", "The rebalance is committed.");
  };
  const planned = counted(orders.filter(({ after }) => after).length, "order");
  const about = `The plans for ${planned} come into force together, and are announced to connected systems.`;
  const confirm = () =>
    openDialog({
      title: "Commit this rebalance?",
      content: [html("p", withLocalTimes(description)), html("p.muted", about)],
      submitLabel: "Commit",
      onSubmit: commit,
    });
  const title = hasChanges ? "A proposed rebalance: nothing is committed yet" : "There is nothing to rebalance";
  const content = [html("b", title), html("p", withLocalTimes(description))];
  const action =
    canWrite && hasChanges && button("Commit all", confirm, { kind: "primary", symbol: "check", "data-key": "commit" });
  return proposalBanner("shuffle", content, onEnd, action);
}
