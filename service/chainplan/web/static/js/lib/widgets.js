// The small pieces that every view is made of.

import { fill, html } from "./dom.js";
import { icon } from "./icons.js";

const TONE_ICONS = { good: "check", warn: "warning", bad: "blocked", info: "info" };

export function button(label, onclick, { kind, symbol, ...attributes } = {}) {
  return html("button", { type: "button", class: kind, onclick, ...attributes }, symbol && icon(symbol), label);
}

export function badge({ label, tone, symbol = TONE_ICONS[tone] }) {
  return html(`span.badge.${tone}`, icon(symbol), label);
}

export function notice(tone, ...content) {
  return html(`div.notice.${tone}`, icon(TONE_ICONS[tone]), html("div", content));
}

export function card(title, body, ...tools) {
  return html("section.card", { "aria-label": title }, html("header", html("h2", title), tools), body);
}

export function emptyState(symbol, title, text, action) {
  return html("div.empty", icon(symbol), html("h3", title), text && html("p", text), action);
}

export function skeleton(lines = 3) {
  const bars = Array.from({ length: lines }, () => html("span"));
  return html("div.skeleton", { role: "status", "aria-label": "Loading" }, bars);
}

export function meter(share) {
  return html("span.meter", { "aria-hidden": true }, html("span", { style: { width: `${share * 100}%` } }));
}

export function tile(label, value, note) {
  return html("div.tile", html("dt", label), html("dd.value", value), html("dd.note", note));
}

/** Pairs of a term and its value; a pair without a value is left out. */
export function facts(pairs) {
  const given = pairs.filter(([, value]) => value);
  return html(
    "dl.facts",
    given.map(([term, value]) => html("div", html("dt", term), html("dd", value))),
  );
}

export function table(headings, rows) {
  const heading = (text) => html("th", { scope: "col" }, text);
  return html("table", html("thead", html("tr", headings.map(heading))), html("tbody", rows));
}

/** A list that shows its first items, and the rest on request. */
export function shortList(items, draw, shown = 5) {
  const list = html("ul.list", { tabindex: -1 }, items.slice(0, shown).map(draw));
  const expand = () => {
    fill(list, items.map(draw));
    list.classList.add("scrolls");
    list.focus({ preventScroll: true });
    more.remove();
  };
  const more = items.length > shown && button(`Show all ${items.length}`, expand, { kind: "link" });
  return [list, more];
}
