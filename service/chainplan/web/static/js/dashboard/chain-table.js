// Chains as the rows of a table, from the summaries of their latest revisions.

import { html } from "../lib/dom.js";
import { EPSILON, Units, counted, number, signed } from "../lib/format.js";
import { badge, meter, table } from "../lib/widgets.js";
import { OUTLOOKS, age, causeOf } from "./labels.js";

export function worstFirst(one, other) {
  const rank = (summary) => Object.keys(OUTLOOKS).indexOf(summary.outlook);
  return rank(one) - rank(other) || one.chain.localeCompare(other.chain);
}

export function chainTable(summaries) {
  const row = (summary) => {
    const { chain, name, pool } = summary;
    const about = [name && name !== chain && chain, pool && `in ${pool}`].filter(Boolean).join(" · ");
    const cause = causeOf(summary);
    const replanned = html("td.cause", age(summary.time), html("p.muted", { title: cause }, cause));
    return html("tr", { "data-chain": chain }, nameCell(summary, about), stateCells(summary), replanned);
  };
  return table(["Chain", ...STATE_HEADINGS, "Last re-plan"], summaries.map(row));
}

/** `mark` goes before the name. */
export function nameCell({ chain, name }, about, mark) {
  const link = html("a", { href: `/chains/${chain}`, "data-key": chain }, name || chain);
  return html("th", { scope: "row" }, mark, link, about && html("p.muted", about));
}

export const STATE_HEADINGS = ["State", "Deadline slack", "Recommended plan", "Progress"];

export function stateCells(summary) {
  const { recommended: plan, deadlineSlack: slack, taskCount, finishedTaskCount: finished } = summary;
  const units = new Units(summary);
  return [
    html("td", badge(OUTLOOKS[summary.outlook])),
    html(
      "td.unbroken.slack",
      { class: slack < -EPSILON ? "bad" : null },
      slack === undefined ? "–" : signed(slack, units.duration),
    ),
    html("td.unbroken", plan ? [units.time(plan.makespan), html("p.muted", `Cost ${units.money(plan.cost)}`)] : "–"),
    html(
      "td.unbroken",
      meter(finished / (taskCount || 1)),
      html("p.muted", `${number(finished)} of ${counted(taskCount, "task")}`),
    ),
  ];
}
