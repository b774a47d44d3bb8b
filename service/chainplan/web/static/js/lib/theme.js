// Light or dark: the system's choice until the user makes one.

import { html } from "./dom.js";
import { icon } from "./icons.js";

const KEY = "chainplan.theme";
const systemDark = matchMedia("(prefers-color-scheme: dark)");

export function themeButton() {
  const button = html("button.quiet", { type: "button", "aria-label": "Dark theme", title: "Light or dark" });
  const apply = (theme) => {
    document.documentElement.dataset.theme = theme;
    button.setAttribute("aria-pressed", theme === "dark");
  };
  const follow = () => apply(remembered() ?? (systemDark.matches ? "dark" : "light"));
  button.append(icon("theme"));
  button.addEventListener("click", () => {
    const theme = document.documentElement.dataset.theme === "dark" ? "light" : "dark";
    apply(theme);
    remembered(theme);
  });
  systemDark.addEventListener("change", follow);
  follow();
  return button;
}

function remembered(theme) {
  try {
    if (theme) localStorage.setItem(KEY, theme);
    return localStorage.getItem(KEY);
  } catch {
    // A report that is opened from a mail program may have no storage.
    return null;
  }
}
