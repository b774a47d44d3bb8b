// What became of recent events, with the reason for each one that was rejected.

import { fill, html } from "../lib/dom.js";
import { withLocalTimes } from "../lib/format.js";
import { badge, button, card, emptyState, notice, skeleton } from "../lib/widgets.js";
import { coalesced, get } from "./api.js";
import { OUTCOMES, age } from "./labels.js";

const PAGE = 30;
const MOST = 200;

export class EventFeed {
  #body = html("div.feed", skeleton());
  #outcome = html("select", { "aria-label": "Events to show", onchange: () => this.reload() });
  #size = PAGE;
  #shown;
  #chain;
  element = card("Events", this.#body, this.#outcome);

  /** Without `chain`, the feed has every event. */
  constructor(chain) {
    this.#chain = chain;
    const options = Object.values(OUTCOMES).map(({ label }) => html("option", { value: label.toLowerCase() }, label));
    fill(this.#outcome, html("option", { value: "" }, "All"), options);
  }

  reload = coalesced(async () => {
    try {
      const query = { chain: this.#chain, outcome: this.#outcome.value, size: this.#size };
      const page = await get("events", query);
      const state = JSON.stringify([query, page]);
      if (state !== this.#shown) this.#show(page);
      this.#shown = state;
    } catch (error) {
      if (!this.#shown) fill(this.#body, html("div.body", notice("bad", error.message)));
    }
  });

  #show({ events, more }) {
    const open = new Set(
      Array.from(this.#body.querySelectorAll("details[open]"), (details) => details.dataset.sequence),
    );
    const older = () => {
      this.#size = Math.min(MOST, this.#size * 2);
      this.reload();
    };
    const quiet = this.#outcome.value
      ? emptyState("check", `No ${this.#outcome.value} events`)
      : emptyState("send", "No events yet", "Outages and progress reports appear here as they arrive.");
    const list = html(
      "ul.list",
      events.map((record) => this.#entry(record, open)),
    );
    const olderButton =
      more && this.#size < MOST && button("Show older events", older, { kind: "link", "data-key": "older" });
    fill(this.#body, events.length ? [list, olderButton] : quiet);
  }

  #entry({ sequence, outcome, type, source, chainId, description, payload, receiveTime }, open) {
    const kind = type.replace(/^chainplan\.|\.v1$/g, "") || "unreadable";
    const link = !this.#chain && chainId && html("a", { href: `/chains/${encodeURIComponent(chainId)}` }, chainId);
    const summary = html("summary", { "data-key": `payload-${sequence}` }, "The message as it arrived");
    const isOpen = open.has(String(sequence));
    return html(
      "li",
      html("p.entry-head", badge(OUTCOMES[outcome]), html("b.clip", kind), age(receiveTime)),
      html("p.lines", withLocalTimes(description)),
      html("p.muted", link, link && source && " · ", source && `from ${source}`),
      payload && html("details", { "data-sequence": sequence, open: isOpen }, summary, html("pre", payload)),
    );
  }
}
