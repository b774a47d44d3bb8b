// A card whose content takes searches of its own. A small chain gets it unasked, and a larger one on request.

import { fill, html } from "../lib/dom.js";
import { button, card, notice, skeleton } from "../lib/widgets.js";
import { coalesced } from "./api.js";

const MOST_TASKS_UNASKED = 100;
const SETTLE_MILLISECONDS = 700;

export class SearchCard {
  #body = html("div.body");
  #offer;
  #subject;
  #timer;

  /** `about` and `action` are the sentence and the button that offer the search. */
  constructor({ title, note, about, action }) {
    this.#offer = [html("p.muted", about), button(action, this.#search)];
    this.element = card(title, this.#body, html("span.muted", note));
    this.element.hidden = true;
  }

  /**
   * `subject` has a `key`, a `taskCount`, and `load(again)` for a promise of the content, where `again` searches anew.
   * Without a subject the card is hidden.
   */
  show(subject) {
    this.element.hidden = !subject;
    if (subject && subject.key === this.#subject?.key) return;
    this.close();
    if (!subject) return;
    this.#subject = subject;
    if (subject.taskCount > MOST_TASKS_UNASKED) return fill(this.#body, this.#offer);
    fill(this.#body, skeleton());
    this.#timer = setTimeout(this.#search, SETTLE_MILLISECONDS);
  }

  close() {
    clearTimeout(this.#timer);
    this.#subject = null;
  }

  #search = coalesced(async () => {
    const subject = this.#subject;
    if (!subject) return;
    fill(this.#body, skeleton());
    const retry = button("Try again", this.#search, { kind: "link" });
    const content = await subject.load(this.#search).catch((error) => notice("warn", html("p", error.message), retry));
    if (subject === this.#subject) fill(this.#body, content);
  });
}
