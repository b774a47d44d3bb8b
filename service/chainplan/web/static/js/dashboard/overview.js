// The first page: the pools, every chain with its state, the event feed, and the service's health.

import { fill, html } from "../lib/dom.js";
import { counted, number } from "../lib/format.js";
import { icon } from "../lib/icons.js";
import { badge, button, card, emptyState, skeleton, tile } from "../lib/widgets.js";
import { coalesced, get } from "./api.js";
import { chainTable, worstFirst } from "./chain-table.js";
import { openNewChain } from "./dialogs/new-chain.js";
import { EventFeed } from "./event-feed.js";
import { failureState } from "./feedback.js";
import { healthFacts } from "./health.js";
import { OUTLOOKS, poolBadges } from "./labels.js";

const POOL_PAUSE_MILLISECONDS = 500;
const MEANINGS = {
  OUTLOOK_ON_TIME: "Likely to meet their dates",
  OUTLOOK_AT_RISK: "Need a planner's look",
  OUTLOOK_LATE: "No on-time plan found",
  OUTLOOK_NO_PLAN: "A task cannot be placed",
};

export class Overview {
  /** Null until the first list has arrived. */
  #chains = null;
  /** Changes that arrive while the list loads, and may be newer than it. */
  #meanwhile = null;
  #counts = html("dl.tiles.counts", { "aria-label": "Chains by state" });
  #pools = html("div.pool-list", { role: "list", "aria-label": "Pools" });
  #list = html("div.chain-list", skeleton(4));
  #search = html("input", { type: "search", placeholder: "Find a chain", "aria-label": "Find a chain" });
  #health = html("div.body", skeleton(2));
  #feed = new EventFeed();
  #newChain;
  #frame;

  constructor({ canWrite }, navigate) {
    const upload = () => openNewChain((id) => navigate(`/chains/${id}`));
    this.#newChain = () => canWrite && button("New chain", upload, { kind: "primary", symbol: "upload" });
    this.#search.addEventListener("input", () => this.#draw());
    const about = html("p.muted", "Re-planned as events arrive. Those that need attention come first.");
    const head = html("div.page-head", html("div", html("h1", "Chains"), about), html("div.actions", this.#newChain()));
    const chains = html("div.stack", this.#counts, this.#pools, card("All chains", this.#list, this.#search));
    const aside = html("aside", card("Service health", this.#health), this.#feed.element);
    this.element = html("div.overview", head, html("div.columns", chains, aside));
    document.title = "Chains · chainplan";
  }

  reload = coalesced(async () => {
    this.#feed.reload();
    this.#reloadPools();
    this.#meanwhile = [];
    try {
      const { chains } = await get("chains");
      this.#chains = new Map(chains.map((summary) => [summary.chain, summary]));
      for (const change of this.#meanwhile) change(this.#chains);
      this.#draw();
    } catch (error) {
      if (!this.#chains) fill(this.#list, failureState("The chains could not be loaded", error, this.reload));
    }
    this.#meanwhile = null;
  });

  /** A failure keeps the last list: the chains' own list tells of it. */
  #reloadPools = coalesced(async () => {
    const listed = await get("pools").catch(() => null);
    if (listed) fill(this.#pools, listed.pools.map(poolCard));
  }, POOL_PAUSE_MILLISECONDS);

  onRevision(summary) {
    if (summary.pool || this.#chains?.get(summary.chain)?.pool) this.#reloadPools();
    const isOlder = (chains) => chains.get(summary.chain)?.revision > summary.revision;
    this.#apply((chains) => isOlder(chains) || chains.set(summary.chain, summary));
    this.#feed.reload();
  }

  onDeleted(id) {
    if (this.#chains?.get(id)?.pool) this.#reloadPools();
    this.#apply((chains) => chains.delete(id));
  }

  onHealth(health) {
    fill(this.#health, healthFacts(health));
    // A rejected event makes no revision, so nothing else would bring it in.
    if (health?.ready && !document.hidden) this.#feed.reload();
  }

  close() {
    cancelAnimationFrame(this.#frame);
  }

  #apply(change) {
    this.#meanwhile?.push(change);
    if (this.#chains) change(this.#chains);
    cancelAnimationFrame(this.#frame);
    this.#frame = requestAnimationFrame(() => this.#draw());
  }

  #draw() {
    if (!this.#chains) return;
    const all = [...this.#chains.values()].sort(worstFirst);
    const count = (outlook) => number(all.filter((summary) => summary.outlook === outlook).length);
    const tiles = Object.entries(MEANINGS).map(([outlook, meaning]) =>
      tile(badge(OUTLOOKS[outlook]), count(outlook), meaning),
    );
    fill(this.#counts, tiles);
    const wanted = this.#search.value.trim().toLowerCase();
    const found = all.filter(({ chain, name }) => `${chain} ${name}`.toLowerCase().includes(wanted));
    const advice = "Upload a workbook or a JSON problem, or create a chain over gRPC.";
    if (!all.length) fill(this.#list, emptyState("chain", "No chains yet", advice, this.#newChain()));
    else fill(this.#list, found.length ? chainTable(found) : emptyState("chain", "No chain matches"));
  }
}

function poolCard({ id, chainCount, lateChainCount, conflictCount }) {
  const name = html("a", { href: `/pools/${id}`, "data-key": id }, icon("pool"), id);
  const size = html("span.muted", `Pool of ${counted(chainCount, "order")}`);
  return html("div.card", { role: "listitem" }, name, size, poolBadges(lateChainCount, conflictCount));
}
