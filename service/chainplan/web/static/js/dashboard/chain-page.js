// One chain, kept at its latest revision: the workspace, what can be done with it, and a what-if laid over it.

import { fill, html } from "../lib/dom.js";
import { badge, button, card, emptyState, skeleton } from "../lib/widgets.js";
import { Workspace } from "../plans/workspace.js";
import { coalesced, get } from "./api.js";
import { openCommit } from "./dialogs/commit.js";
import { openExport } from "./dialogs/export.js";
import { openOutage } from "./dialogs/outage.js";
import { openProgress } from "./dialogs/progress.js";
import { EventFeed } from "./event-feed.js";
import { ExposureCard } from "./exposure.js";
import { failureState } from "./feedback.js";
import { historyList } from "./history.js";
import { OUTLOOKS, age, causeOf } from "./labels.js";
import { whatIfBanner } from "./what-if.js";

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
  #exposure;
  #feed;
  /** The latest revision, as views.py writes it. */
  #view;
  /** The outage being tried and the view that it would lead to, while a what-if is shown. */
  #trial;
  #behind = false;
  #closed = false;

  constructor(id, { canWrite }) {
    [this.#id, this.#canWrite] = [id, canWrite];
    this.#exposure = new ExposureCard(id);
    this.#feed = new EventFeed(id);
    this.#workspace = new Workspace({
      onShown: () => this.#onShown(),
      taskAction: (bar) => this.#taskAction(bar),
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
      this.#behind = error.status !== 404 && error.status !== 400;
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
      html("div.title", html("h1", name), badge(outlook)),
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
    return this.#trial ? this.#showBanner() : this.#try(null);
  }

  /** Shows a what-if, or with null the chain as it is. */
  #try(trial) {
    const { id, revision } = this.#view;
    this.#trial = trial;
    this.#showBanner();
    if (trial) return this.#workspace.show(trial.view, (plan) => trial.view.schedules[plan]);
    return this.#workspace.show(this.#view, (plan) => get(`chains/${id}/plans/${plan}`, { revision }));
  }

  #showBanner() {
    const handlers = { canWrite: this.#canWrite, onEdit: () => this.#askForOutage(), onEnd: () => this.#try(null) };
    fill(this.#banner, this.#trial && whatIfBanner(this.#view, this.#trial, handlers));
  }

  #showGone(title, text) {
    this.#view = this.#trial = null;
    this.#exposure.close();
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
    const chosen = () => [this.#view, this.#workspace.front, this.#workspace.plan];
    const commit = () => openCommit(chosen, () => this.#workspace.release());
    fill(
      this.#actions,
      action("What if…", "flask", true, () => this.#askForOutage()),
      this.#canWrite &&
        action("Report progress", "flag", real, () => openProgress(this.#view, this.#workspace.schedule)),
      action("Export", "download", real && plan, () => openExport(...chosen())),
      this.#canWrite &&
        action(inForce ? "Committed" : "Commit plan", "check", real && plan && !inForce, commit, "primary"),
    );
    this.#exposure.show(front, real && plan, view.revision);
    this.element.dataset.revision = real ? view.revision : "what-if";
  }

  #taskAction({ task }) {
    if (!this.#canWrite || this.#trial || task.state === "finished") return null;
    const report = () => openProgress(this.#view, this.#workspace.schedule, task.id);
    return button(task.state === "running" ? "Report finish" : "Report start", report, {
      symbol: "flag",
      "data-key": "report",
    });
  }

  #askForOutage() {
    openOutage(this.#view, this.#trial?.answers, (trial) => this.#view && this.#try(trial));
  }
}
