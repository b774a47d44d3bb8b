// Builds elements. Strings become text nodes and never markup, so users' text stays text.

const SVG = "http://www.w3.org/2000/svg";

/** `spec` is a tag with classes, such as "p.note". An `onclick`-like key adds a listener. */
export function html(spec, ...content) {
  return build((tag) => document.createElement(tag), spec, content);
}

export function svg(spec, ...content) {
  return build((tag) => document.createElementNS(SVG, tag), spec, content);
}

/** Replaces the children. Focus moves to the new element with the same `data-key`, so a live update keeps it. */
export function fill(element, ...children) {
  const key = element.contains(document.activeElement) && document.activeElement.dataset.key;
  element.replaceChildren(fragment(children));
  focusKey(element, key);
}

export function focusKey(within, key) {
  if (key) within.querySelector(`[data-key="${CSS.escape(key)}"]`)?.focus({ preventScroll: true });
}

/** The size of 1rem, which grows on a wall screen. */
export function rem() {
  return parseFloat(getComputedStyle(document.documentElement).fontSize);
}

function build(create, spec, content) {
  const [tag, ...classes] = spec.split(".");
  const element = create(tag);
  const attributes = content[0]?.constructor === Object ? content.shift() : {};
  for (const [name, value] of Object.entries(attributes)) setAttribute(element, name, value);
  if (classes.length) element.classList.add(...classes);
  if (content.length) element.append(fragment(content));
  return element;
}

function setAttribute(element, name, value) {
  if (value === undefined || value === null) return;
  if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
  else if (name === "style") Object.assign(element.style, value);
  else if (name.startsWith("aria-") || typeof value !== "boolean") element.setAttribute(name, value);
  else element.toggleAttribute(name, value);
}

function fragment(children) {
  const result = document.createDocumentFragment();
  for (const child of children.flat(Infinity)) if (child) result.append(child);
  return result;
}
