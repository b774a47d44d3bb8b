// A pool's orders and headline figures: as they stand, or before and after a proposal.

import { html } from "../../lib/dom.js";
import { EPSILON, Units, counted, number, shortMoment, signed, withLocalTimes } from "../../lib/format.js";
import { badge, table, tile } from "../../lib/widgets.js";
import { STATE_HEADINGS, nameCell, stateCells, worstFirst } from "../chain-table.js";
import { OUTLOOKS, latenessBadge, loadText } from "../labels.js";

const COLOURS = 8;
const MOST_COLOURED = 2 * COLOURS;

export const isLate = ({ outlook }) => OUTLOOKS[outlook].tone === "bad";

/**
 * Each chain's labels and colour by its id. Colours go by id, so a change of priority keeps them.
 * Too many orders to tell apart by colour share one, and those that are late another.
 */
export function ordersOf({ chains }, proposal) {
  const late = proposal?.orders.filter(({ after }) => after?.lateness > EPSILON) ?? chains.filter(isLate);
  const lateIds = new Set(late.map(({ chain }) => chain));
  const colourOf = (chain, nth) => {
    if (chains.length <= MOST_COLOURED) return `order-${nth % COLOURS}`;
    return lateIds.has(chain) ? "order-late" : "order-0";
  };
  const sorted = chains.toSorted((one, other) => one.chain.localeCompare(other.chain));
  const shared = sharedStart(sorted.map(({ chain }) => chain));
  const entry = ({ chain, name }, nth) => {
    const label = name && name !== chain ? `${chain}: ${name}` : chain;
    return [chain, { id: chain, label, shortId: chain.slice(shared.length), colour: colourOf(chain, nth) }];
  };
  return new Map(sorted.map(entry));
}

/** Such as "order-2026-". Cut short, ids that all begin with it would look the same. */
function sharedStart(ids) {
  const starts = [...ids[0].matchAll(/[-_](?=.)/g)].map(({ index }) => ids[0].slice(0, index + 1));
  return starts.findLast((start) => ids.every((id) => id.startsWith(start))) ?? "";
}

export function poolTiles({ chains, conflicts, scene }) {
  const count = (items, tone) => html("span", { class: items.length ? tone : null }, number(items.length));
  const uncommitted = chains.filter(isUncommitted).length;
  const atRisk = chains.filter(({ outlook }) => outlook === "OUTLOOK_AT_RISK").length;
  const worst = scene.enterprises.find(({ bottleneck }) => bottleneck);
  return [
    tile("Orders", number(chains.length), uncommitted ? `${uncommitted} not committed` : "All committed"),
    tile("Late", count(chains.filter(isLate), "bad"), atRisk ? `${atRisk} at risk` : "None at risk"),
    tile("Conflicts", count(conflicts, "bad"), "Booked tasks that have no slot"),
    tile("Bottleneck", worst ? html("p.clip", worst.label) : "–", worst && `${loadText(worst.utilization)} booked`),
  ];
}

export function proposalTiles(proposal) {
  const { before, after, orders } = proposal;
  const units = new Units(proposal);
  const compared = (label, key, write) => {
    const change = after[key] - before[key];
    if (Math.abs(change) <= EPSILON) return tile(label, write(after[key]), "As before");
    const value = [write(after[key]), " ", html("small.unbroken", difference(change, write))];
    return tile(label, value, `Before: ${write(before[key])}`);
  };
  const sum = (key) => orders.reduce((total, order) => total + order[key], 0);
  const [reassigned, shifted] = [sum("tasksReassigned"), sum("startsShifted")];
  return [
    before.unplannedOrderCount + after.unplannedOrderCount > 0 && compared("Without a plan", "unplannedOrderCount", number),
    compared("Late orders", "lateOrderCount", number),
    compared("Lateness", "lateness", units.duration),
    // Sums over several currencies, or over different sets of orders, mean nothing.
    orders.every(({ currency, before, after }) => currency === proposal.currency && !before === !after) &&
      compared("Cost", "cost", units.money),
    tile("Tasks moved", number(reassigned + shifted), `${number(reassigned)} to another enterprise`),
  ];
}

export function orderTable({ chains }, orders) {
  const row = (summary) => {
    const name = orderCell(summary, orders, isUncommitted(summary) && "not committed");
    return html("tr", { "data-chain": summary.chain }, name, stateCells(summary));
  };
  return table(["Order", ...STATE_HEADINGS], chains.toSorted(worstFirst).map(row));
}

/** First come the orders that are or were in trouble, and then those whose figures change. */
export function proposalTable(proposal, orders) {
  const troubled = ({ before, after }) => [before, after].some((plan) => !plan || plan.lateness > EPSILON);
  const differs = ({ before, after }) => ["endTime", "cost"].some((key) => before?.[key] !== after?.[key]);
  const weight = (order) => 2 * troubled(order) + differs(order);
  const sorted = proposal.orders.toSorted((one, other) => weight(other) - weight(one));
  const headings = ["Order", "Before", "After", "Difference", "Tasks moved"];
  const rows = (order) => [
    html("tr", { "data-chain": order.chain }, orderCell(order, orders), changeCells(order)),
    order.notes.length > 0 &&
      html("tr.notes", html("td.muted", { colspan: headings.length }, withLocalTimes(order.notes.join(" ")))),
  ];
  return table(headings, sorted.map(rows));
}

const isUncommitted = (summary) => !summary.committedPlanId && summary.finishedTaskCount < summary.taskCount;

function orderCell(order, orders, remark) {
  const { chain, name, priority } = order;
  const about = [name && name !== chain && chain, priority !== 0 && `priority ${priority}`, remark];
  return nameCell(order, about.filter(Boolean).join(" · "), html(`i.swatch.work.${orders.get(chain)?.colour}`));
}

function changeCells(order) {
  const { before, after, tasksReassigned, startsShifted } = order;
  const units = new Units(order);
  const figures = (kind, plan) => {
    if (!plan) return html(`td.${kind}`, badge(OUTLOOKS.OUTLOOK_NO_PLAN));
    const end = html("p", shortMoment(Date.parse(plan.endTime)), " ", latenessBadge(units, plan.lateness));
    return html(`td.unbroken.${kind}`, end, html("p.muted", `Cost ${units.money(plan.cost)}`));
  };
  const change = (key, write) => {
    const amount = before && after ? after[key] - before[key] : 0;
    return Math.abs(amount) > EPSILON && html("p", difference(amount, write));
  };
  const changes = [change("makespan", units.duration), change("cost", units.money)].filter(Boolean);
  const moves = [
    tasksReassigned > 0 && html("p.unbroken", `${number(tasksReassigned)} reassigned`),
    startsShifted > 0 && html("p.unbroken", `${counted(startsShifted, "start")} shifted`),
  ].filter(Boolean);
  const cell = (spec, content) => (content.length ? html(spec, content) : html("td.none", "–"));
  return [figures("before", before), figures("after", after), cell("td.unbroken", changes), cell("td", moves)];
}

/** More is worse for every figure here. */
function difference(change, write) {
  return html(change > 0 ? "span.bad" : "span.gain", signed(change, write));
}
