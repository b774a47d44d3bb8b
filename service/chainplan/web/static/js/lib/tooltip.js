// A box beside the pointer, kept within the window.

import { fill, html } from "./dom.js";

export class Tooltip {
  element = html("div.tooltip", { hidden: true });

  /** With no content it hides. */
  show(content, { clientX, clientY }) {
    const { element } = this;
    element.hidden = !content;
    if (!content) return;
    fill(element, content);
    element.style.left = beside(clientX, element.offsetWidth, innerWidth);
    element.style.top = beside(clientY, element.offsetHeight, innerHeight);
  }

  hide() {
    this.element.hidden = true;
  }
}

const beside = (place, size, room) => `${Math.max(0, place + size + 20 > room ? place - size - 12 : place + 12)}px`;
