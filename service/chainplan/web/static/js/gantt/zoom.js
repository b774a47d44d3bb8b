// The buttons and keys that zoom a viewport.

import { html } from "../lib/dom.js";
import { button } from "../lib/widgets.js";

const STEP = 1.6;

export function zoomButtons(viewport) {
  const zoom = (factor, label, symbol) =>
    button(null, () => viewport.zoom(factor), { symbol, "aria-label": label, title: `${label} (Ctrl + wheel)` });
  const fit = button("Fit", () => viewport.fit(), { title: "Show the whole plan" });
  return html("div.joined", zoom(1 / STEP, "Zoom out", "minus"), zoom(STEP, "Zoom in", "plus"), fit);
}

export function zoomKeys(viewport) {
  const zoomIn = () => viewport.zoom(STEP);
  return { "+": zoomIn, "=": zoomIn, "-": () => viewport.zoom(1 / STEP), 0: () => viewport.fit() };
}
