// A chain's recent revisions, and what led to each.

import { html } from "../lib/dom.js";
import { badge, shortList } from "../lib/widgets.js";
import { OUTLOOKS, age, causeOf } from "./labels.js";

export function historyList(revisions) {
  const entry = (summary) =>
    html(
      "li",
      html(
        "p.entry-head",
        html("b", `Revision ${summary.revision}`),
        badge(OUTLOOKS[summary.outlook]),
        age(summary.time),
      ),
      html("p.muted", causeOf(summary)),
    );
  return shortList(revisions, entry, 3);
}
