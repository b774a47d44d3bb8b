// One pool, kept current, and what can be laid over it: a rebalance, a what-if or a quote.

import { fill, html } from "../../lib/dom.js";
import { counted, withLocalTimes } from "../../lib/format.js";
import { button, card, emptyState, notice, shortList, skeleton } from "../../lib/widgets.js";
import { coalesced, get, post } from "../api.js";
import { localText } from "../changes/fields.js";
import { changeOf } from "../changes/kinds.js";
import { poolSituation } from "../changes/situation.js";
import { openChange } from "../dialogs/change.js";
import { send } from "../events.js";
import { failureState, toastFailure } from "../feedback.js";
import { poolBadges } from "../labels.js";
import { SearchCard } from "../search-card.js";
import { revised, tried, whatIfBanner } from "../what-if.js";
import { POOL_EXPOSURE, bottlenecksCard, conflictsCard, poolExposureOf } from "./cards.js";
import { LoadChart } from "./load-chart.js";
import { isLate, orderTable, ordersOf, poolTiles, proposalTable, proposalTiles } from "./orders.js";
import { openQuote } from "./quote.js";
import { rebalanceBanner } from "./rebalance.js";

/** An outage makes a revision of each order, and the page need not show every one. */
const PAUSE_MILLISECONDS = 300;

export class PoolPage {
  element = html("div.pool", html("div.card", skeleton(6)));
  #heading = html("div");
  #actions = html("div.actions");
  #head = html("div.page-head", this.#heading, this.#actions);
  #banner = html("div.what-if-place");
  #warnings = html("div.warnings");
  #tiles = html("dl.tiles", { "aria-label": "The pool" });
  #orders = html("div.chain-list.orders");
  #cards = html("div.stack");
  #chart = new LoadChart();
  #exposure = new SearchCard(POOL_EXPOSURE);
  #body;
  #id;
  #canWrite;
  #navigate;
  /** The pool, as pool_views.py writes it. */
  #view;
  /** The `view` of a rebalance, or of a what-if with its `changes`, while one is shown. */
  #proposal;
  /** The quote that is shown in place of the pool. */
  #quote;
  /** Counts proposals, so that a slow one cannot overtake a later one. */
  #tries = 0;
  #waiting = false;
  #behind = false;
  #closed = false;

  constructor(id, { canWrite }, navigate) {
    [this.#id, this.#canWrite, this.#navigate] = [id, canWrite, navigate];
    const load = card("Load by enterprise", this.#chart.element, this.#chart.tools);
    const aside = html("aside", this.#cards, this.#exposure.element);
    const columns = html("div.columns", load, aside, card("Orders", this.#orders));
    this.#body = html("div.stack.pool-body", this.#warnings, this.#tiles, columns);
    this.#exposure.show(poolExposureOf(id, () => this.#view.scene, (enterprise) => this.#tryLoss(enterprise)));
    document.title = `${id} · chainplan`;
  }

  reload = coalesced(async () => {
    if (this.#closed) return;
    try {
      this.#view = await get(`pools/${this.#id}`);
      this.#behind = false;
      this.#draw();
      if (location.hash === "#rebalance" && !this.#closed) {
        history.replaceState(null, "", location.pathname);
        this.#rebalance();
      }
    } catch (error) {
      this.#behind = !error.isMissing;
      if (!this.#behind) this.#showGone();
      else if (!this.#view) fill(this.element, failureState("The pool could not be loaded", error, this.reload));
    }
  }, PAUSE_MILLISECONDS);

  onRevision({ chain, pool, revision }) {
    const known = this.#summaryOf(chain);
    if (known ? known.revision !== revision : pool === this.#id) this.reload();
  }

  onDeleted(chain) {
    if (this.#summaryOf(chain)) this.reload();
  }

  onHealth(health) {
    if (health?.ready && this.#behind) this.reload();
  }

  close() {
    this.#closed = true;
    this.#chart.close();
    this.#exposure.close();
    this.#quote?.close();
  }

  #summaryOf(chain) {
    return this.#view?.chains.find((summary) => summary.chain === chain);
  }

  #showGone() {
    this.#view = null;
    const text = "A pool exists while a chain is in it.";
    const state = emptyState("pool", "No such pool", text, html("a", { href: "/" }, "See all chains"));
    fill(this.element, html("div.page-head", html("h1", this.#id)), html("div.card", state));
  }

  #draw() {
    const [view, proposal] = [this.#view, this.#proposal?.view];
    if (this.#closed || !view) return;
    this.#drawHead();
    const body = this.#quote?.element ?? this.#body;
    if (!body.isConnected) fill(this.element, this.#head, this.#banner, body);
    this.element.classList.toggle("trying", this.#waiting);
    if (this.#quote) return;
    const orders = ordersOf(view, proposal);
    const goTo = (enterprise, chain) => this.#chart.goTo(enterprise, chain);
    const warning = (text) => html("li", withLocalTimes(text));
    fill(this.#warnings, view.warnings.length > 0 && notice("warn", shortList(view.warnings, warning, 2)));
    fill(this.#tiles, proposal ? proposalTiles(proposal) : poolTiles(view));
    fill(this.#orders, proposal ? proposalTable(proposal, orders) : orderTable(view, orders));
    fill(this.#cards, !proposal && [conflictsCard(view, goTo), bottlenecksCard(view, goTo)]);
    this.#body.classList.toggle("proposed", Boolean(proposal));
    this.#chart.show((proposal ?? view).scene, orders);
  }

  #drawHead() {
    const { id, chains, conflicts, scene } = this.#view;
    const badges = poolBadges(chains.filter(isLate).length, conflicts.length);
    const size = `A pool of ${counted(chains.length, "order")} on ${counted(scene.enterprises.length, "enterprise")}`;
    fill(this.#heading, html("div.title", html("h1", id), badges), html("p.muted", size));
    const action = (label, symbol, enabled, onclick, more) =>
      button(label, onclick, { symbol, disabled: !enabled, "data-key": symbol, ...more });
    const [real, isTrial] = [!this.#proposal && !this.#quote, this.#proposal?.changes];
    const quote = () => openQuote(id, this.#quoteHandlers());
    const busy = { kind: "primary", "aria-busy": this.#waiting };
    fill(
      this.#actions,
      action("What if…", "flask", real || isTrial, () => this.#ask({ kind: "capacity" })),
      action("Quote an order", "tag", real, quote),
      action("Rebalance", "shuffle", real && !this.#waiting, () => this.#rebalance(), busy),
    );
    fill(this.#banner, this.#quote?.banner ?? (this.#proposal && this.#proposalBanner()));
  }

  #proposalBanner() {
    const { view, changes } = this.#proposal;
    const handlers = { canWrite: this.#canWrite, onEnd: () => this.#end() };
    if (!changes) return rebalanceBanner(view, { ...handlers, onStale: () => this.#rebalance() });
    const outcome = `${withLocalTimes(view.description)} Before and after both assume a rebalance.`;
    return whatIfBanner(changes, outcome, {
      ...handlers,
      onEdit: (change) => this.#ask(change.origin.wish, change),
      onRemove: (change) => this.#try(null, change).catch(toastFailure),
    });
  }

  #quoteHandlers() {
    const onQuoted = (quote) => {
      this.#end(quote);
      quote.show();
    };
    const onCreated = this.#canWrite && ((chain) => this.#navigate(`/chains/${chain}`));
    return { onQuoted, onCreated, onEnd: () => this.#end() };
  }

  #ask(wish, edited) {
    openChange(poolSituation(this.#view), wish, {
      onTry: (change) => this.#try(change, edited),
      onSend: this.#canWrite && !this.#proposal && ((change) => send(undefined, change.events)),
    });
  }

  #tryLoss(enterprise) {
    const situation = poolSituation(this.#view);
    const answers = { enterprise, slots: "0", start: localText(situation.present) };
    this.#try(changeOf(situation, { kind: "capacity", answers })).catch(toastFailure);
  }

  #try(added, removed) {
    return this.#propose(tried(`pools/${this.#id}`, revised(this.#proposal, added, removed)));
  }

  #rebalance() {
    return this.#propose(post(`pools/${this.#id}/rebalance`, {}).then((view) => ({ view }))).catch(toastFailure);
  }

  async #propose(coming) {
    const turn = ++this.#tries;
    this.#waiting = true;
    this.#draw();
    try {
      const proposal = await coming;
      if (turn === this.#tries) this.#proposal = proposal;
    } finally {
      if (turn === this.#tries) this.#waiting = false;
      this.#draw();
    }
  }

  /** Shows the pool as it is, or a quote. */
  #end(quote = null) {
    this.#tries++;
    this.#quote?.close();
    [this.#proposal, this.#quote, this.#waiting] = [null, quote, false];
    this.#draw();
  }
}
