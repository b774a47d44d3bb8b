// One chain, kept at its latest revision: the workspace, what can be done with it, and a what-if laid over it.

import { fill, html } from "../lib/dom.js";
import { icon } from "../lib/icons.js";
import { badge, button, card, emptyState, skeleton } from "../lib/widgets.js";
import { Workspace } from "../plans/workspace.js";
import { coalesced, get } from "./api.js";
import { changeOf } from "./changes/kinds.js";
import { Situation } from "./changes/situation.js";
import { draggedPin } from "./changes/task-kinds.js";
import { openChange } from "./dialogs/change.js";
import { openCommit } from "./dialogs/commit.js";
import { openExport } from "./dialogs/export.js";
import { openMembership } from "./dialogs/membership.js";
import { openWorkLists } from "./dialogs/work-lists.js";
import { EventFeed } from "./event-feed.js";
import { send } from "./events.js";
import { EXPOSURE, exposureOf } from "./exposure.js";
import { failureState, toastFailure } from "./feedback.js";
import { historyList } from "./history.js";
import { OUTLOOKS, age, causeOf } from "./labels.js";
import { REMEDIES, remediesOf } from "./remedies.js";
import { SearchCard } from "./search-card.js";
import { taskPanel } from "./task-panel.js";
import { chainOutcome, confirmSending, revised, tried, whatIfBanner } from "./what-if.js";

export class ChainPage {
  element = html("div", html("div.card", skeleton(6)));
  #heading = html("div");
  #actions = html("div.actions");
  #head = html("div.page-head", this.#heading, this.#actions);
  #banner = html("div.what-if-place");
  #history = html("div.body");
  #id;
  #canWrite;
  #workspace;
  #exposure = new SearchCard(EXPOSURE);
  #remedies = new SearchCard(REMEDIES);
  #feed;
  /** The latest revision, as views.py writes it. */
  #view;
  /** The changes being tried and the view that they would lead to, while a what-if is shown. */
  #trial;
  /** Counts what-ifs, so that a slow one cannot overtake a later one. */
  #tries = 0;
  #behind = false;
  #closed = false;

  constructor(id, { canWrite }) {
    [this.#id, this.#canWrite] = [id, canWrite];
    this.#remedies.element.classList.add("remedies");
    this.#feed = new EventFeed(id);
    this.#workspace = new Workspace({
      onShown: () => this.#onShown(),
      planner: {
        panel: (bar) => taskPanel(this.#situation(), bar.index, (wish) => this.#ask(wish)),
        onDrop: (bar, place) => this.#tryPin(bar, place),
      },
      firstCards: [this.#remedies.element],
      cards: [this.#exposure.element],
      below: [card("Revisions", this.#history), this.#feed.element],
    });
  }

  reload = coalesced(async () => {
    try {
      const view = await get(`chains/${this.#id}`);
      this.#behind = false;
      const known = view.revision === this.#view?.revision && view.createTime === this.#view.createTime;
      if (!this.#closed && !known) await this.#show(view);
      this.#feed.reload();
    } catch (error) {
      this.#behind = !error.isMissing;
      if (!this.#behind) this.#showGone("No such chain", "It was deleted, or the address is mistyped.");
      else if (!this.#view) fill(this.element, failureState("The chain could not be loaded", error, this.reload));
    }
  });

  onRevision({ chain, revision }) {
    if (chain === this.#id && revision !== this.#view?.revision) this.reload();
  }

  onDeleted(chain) {
    if (chain === this.#id) this.#showGone("This chain was deleted", "Its plans and its history are gone.");
  }

  onHealth(health) {
    if (!health?.ready) return;
    this.#workspace.mend();
    if (this.#behind) this.reload();
    else if (this.#view && !document.hidden) this.#feed.reload();
  }

  close() {
    this.#closed = true;
    this.#workspace.close();
    this.#exposure.close();
    this.#remedies.close();
  }

  #show(view) {
    this.#view = view;
    const [latest] = view.history;
    const outlook = OUTLOOKS[latest.outlook];
    const name = view.scene.name || view.id;
    const cause = causeOf(latest);
    document.title = `${name}: ${outlook.label.toLowerCase()} · chainplan`;
    fill(
      this.#heading,
      html("div.title", html("h1", name), badge(outlook), this.#membership(view)),
      html(
        "p.muted.revision",
        { title: cause },
        html("b", `Revision ${view.revision}`),
        " · ",
        age(latest.time),
        " · ",
        cause,
      ),
    );
    fill(this.#history, historyList(view.history));
    if (!this.#head.isConnected) fill(this.element, this.#head, this.#banner, this.#workspace.element);
    return this.#trial ? this.#showBanner() : this.#showTrial(null);
  }

  #membership({ pool, priority }) {
    const link = html("a.chip", { href: `/pools/${pool}` }, icon("pool"), pool, priority !== 0 && `, priority ${priority}`);
    const change = () => openMembership(this.#view);
    const label = pool ? "Change pool" : "Join a pool";
    return [pool && link, this.#canWrite && button(label, change, { kind: "link", "data-key": "pool" })];
  }

  /** Shows a what-if, or with null the chain as it is. */
  #showTrial(trial) {
    const { id, revision } = this.#view;
    this.#trial = trial;
    this.#showBanner();
    if (trial) return this.#workspace.show(trial.view, (plan) => trial.view.schedules[plan]);
    return this.#workspace.show(this.#view, (plan) => get(`chains/${id}/plans/${plan}`, { revision }));
  }

  #showBanner() {
    const trial = this.#trial;
    const handlers = {
      chain: this.#id,
      canWrite: this.#canWrite,
      onEdit: (change) => this.#ask(change.origin.wish, change),
      onRemove: (change) => this.#try(null, change).catch(toastFailure),
      onEnd: () => this.#endTrial(),
    };
    fill(this.#banner, trial && whatIfBanner(trial.changes, chainOutcome(this.#view, trial.view), handlers));
  }

  #showGone(title, text) {
    this.#view = this.#trial = null;
    this.#exposure.close();
    this.#remedies.close();
    const state = emptyState("chain", title, text, html("a", { href: "/" }, "See all chains"));
    fill(this.element, html("div.page-head", html("h1", this.#id)), html("div.card", state));
  }

  #onShown() {
    const { front, plan } = this.#workspace;
    const view = this.#view;
    if (this.#closed || !view) return;
    const real = !this.#trial;
    const inForce = real && plan && front.isInForce(plan);
    const action = (label, symbol, enabled, onclick, kind) =>
      button(label, onclick, { symbol, kind, disabled: !enabled, "data-key": symbol });
    // The page may have moved on by the time of the click.
    const chosen = () => [this.#view, this.#workspace.front, this.#workspace.plan, this.#workspace.schedule];
    const commit = () => openCommit(chosen, () => this.#workspace.release());
    fill(
      this.#actions,
      action("What if…", "flask", true, () => this.#ask({ kind: "capacity" })),
      this.#canWrite && action("Report progress", "flag", real, () => this.#ask({ kind: "report" })),
      action("Work lists", "list", real && plan, () => openWorkLists(...chosen())),
      action("Export", "download", real && plan, () => openExport(...chosen())),
      this.#canWrite &&
        action(inForce ? "Committed" : "Commit plan", "check", real && plan && !inForce, commit, "primary"),
    );
    this.#exposure.show(real && plan && exposureOf(view, front, plan));
    const needsHelp = real && view.history[0].outlook !== "OUTLOOK_ON_TIME";
    const onTry = (change) => this.#try(change).catch(toastFailure);
    const onSend = this.#canWrite && ((change) => confirmSending(view.id, [change]));
    this.#remedies.show(needsHelp && remediesOf(view, front, { onTry, onSend }));
    this.element.dataset.revision = real ? view.revision : "what-if";
  }

  #situation() {
    return new Situation(this.#trial?.view ?? this.#view, this.#workspace.schedule);
  }

  /** Within a what-if a change joins the others, and is sent only with them. */
  #ask(wish, edited) {
    openChange(edited?.origin.situation ?? this.#situation(), wish, {
      onTry: (change) => this.#try(change, edited),
      onSend: this.#canWrite && !this.#trial && ((change) => send(this.#id, change.events)),
    });
  }

  #tryPin({ index }, place) {
    const situation = this.#situation();
    this.#try(changeOf(situation, draggedPin(situation, situation.task(index), place))).catch(toastFailure);
  }

  /** Adds a change to the what-if, takes one out, or both. */
  async #try(added, removed) {
    const turn = ++this.#tries;
    this.element.classList.add("trying");
    try {
      const trial = await tried(`chains/${this.#id}`, revised(this.#trial, added, removed));
      if (this.#view && !this.#closed && turn === this.#tries) await this.#showTrial(trial);
    } finally {
      if (turn === this.#tries) this.element.classList.remove("trying");
    }
  }

  #endTrial() {
    this.#tries++;
    this.element.classList.remove("trying");
    if (this.#view) this.#showTrial(null);
  }
}
