// What stands beside a pool's chart: its conflicts, its bottlenecks, and what the loss of each partner would do.

import { html } from "../../lib/dom.js";
import { EPSILON, Units, clockTime, counted, signed, withLocalTimes } from "../../lib/format.js";
import { badge, button, card, meter, shortList } from "../../lib/widgets.js";
import { get } from "../api.js";
import { byId } from "../changes/fields.js";
import { EXPOSURE } from "../exposure.js";
import { loadText } from "../labels.js";

const chainLink = (chain, nth) => [nth > 0 && ", ", html("a", { href: `/chains/${chain}` }, chain)];

/** `goTo` gets an enterprise's id, and perhaps a chain's. */
export function conflictsCard({ conflicts, scene }, goTo) {
  const units = new Units(scene);
  const entry = ({ enterprise, start, end, chain, task, otherChains }) => {
    const name = placeButton(byId(scene.enterprises, enterprise), () => goTo(enterprise, chain));
    const cause = otherChains.length ? ["it is taken by ", otherChains.map(chainLink)] : "the enterprise is closed";
    const period = html("p.muted", `${units.shortTime(start)} to ${units.shortTime(end)}`);
    return html("li", name, html("p", chainLink(chain), ` has no slot for ${task}: `, cause, "."), period);
  };
  const advice = html("p.muted", "Rebalance, or commit a new plan for each of these orders.");
  return conflicts.length > 0 && card("Conflicts", html("div.body", shortList(conflicts, entry, 3), advice));
}

export function bottlenecksCard({ scene }, goTo) {
  const units = new Units(scene);
  const bottlenecks = scene.enterprises.filter(({ bottleneck }) => bottleneck);
  const entry = (enterprise) => {
    const { id, utilization, bookedUntil } = enterprise;
    const name = placeButton(enterprise, () => goTo(id));
    const until = html("p.muted", `Booked until ${units.shortTime(bookedUntil)}`);
    const load = [html("p.spread", name, loadText(utilization)), meter(Math.min(utilization, 1))];
    return html(utilization > 1 ? "li.queue.overbooked" : "li.queue", load, until);
  };
  const note = html("span.muted", "Longest queues");
  return bottlenecks.length > 0 && card("Bottlenecks", html("div.body", shortList(bottlenecks, entry, 3)), note);
}

function placeButton({ id, label }, onclick) {
  return button(label, onclick, { kind: "task-link", title: "Show in the chart", "data-key": `place ${id}` });
}

export const POOL_EXPOSURE = {
  ...EXPOSURE,
  about: "Plans all orders again without each enterprise in turn, which takes some seconds.",
};

/** The subject of the card. A pool changes too often to rank it again unasked. `onTry` gets an enterprise's id. */
export function poolExposureOf(pool, scene, onTry) {
  const entry = (exposure) => {
    const { enterprise, dependentChains, chainsWithoutPlan, laterChains, extraLateness, extraCost } = exposure;
    const units = new Units(exposure);
    const lost = chainsWithoutPlan.length > 0 && { label: `No plan for ${chainsWithoutPlan.length}`, tone: "bad" };
    const later = laterChains.length > 0 && { label: `${laterChains.length} later`, tone: "warn", symbol: "clock" };
    const note = [
      `Used by ${counted(dependentChains.length, "order")}`,
      extraLateness > EPSILON && `${signed(extraLateness, units.duration)} late`,
      Math.abs(extraCost) > EPSILON && signed(extraCost, units.money),
    ];
    const label = byId(scene().enterprises, enterprise)?.label ?? enterprise;
    const tryIt = button("Try it", () => onTry(enterprise), { kind: "link", "aria-label": `Try losing ${label}` });
    return html(
      "li",
      { title: withLocalTimes(exposure.description) },
      html("p.spread", html("b.clip", label), badge(lost || later || { label: "Dates hold", tone: "good" })),
      html("p.spread", html("span.muted", note.filter(Boolean).join(", ")), tryIt),
    );
  };
  const load = async (again) => {
    const { exposures } = await get(`pools/${pool}/exposure`);
    const ranking = exposures.length ? shortList(exposures, entry, 4) : html("p.muted", "No work is left to hit.");
    return [ranking, button(`As of ${clockTime(Date.now())}: rank again`, again, { kind: "link" })];
  };
  return { key: pool, taskCount: Infinity, load };
}
