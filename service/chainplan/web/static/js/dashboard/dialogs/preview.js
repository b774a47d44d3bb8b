// Shows what was made of a file's tables, and lets the user say otherwise. What they say is a mapping, as in a
// mapping file of the command line.

import { fill, html } from "../../lib/dom.js";
import { button, notice } from "../../lib/widgets.js";
import { saveFile } from "../api.js";
import { field, options } from "./dialog.js";

const IGNORE = "ignore";
const TIME_UNITS = ["minutes", "hours", "days", "working days", "weeks"];
const TIMES = ["Duration", "Lag", "Remaining work"];
const AMOUNTS = ["Cost", "Unit price"];
const AS_FOUND = { id: "", label: "As the file shows" };

/** `onChange` is called whenever the mapping has changed; the caller checks the file again and passes that to `show`. */
export function filePreview(onChange) {
  const element = html("div.preview", { role: "group", "aria-label": "What was read" });
  const opened = new Map();
  let mapping = {};
  let isLoaded = false;
  let shown = {};

  const set = (part, key, value) => {
    const entries = { ...mapping[part], [key]: value };
    if (value === "") delete entries[key];
    mapping = { ...mapping, [part]: entries };
  };
  // What is typed is noted at once, so that drawing the preview anew does not lose it.
  const bound = (part, key, label, parse = String) => ({
    "aria-label": label,
    "data-key": `${part} ${key}`,
    oninput: ({ target }) => set(part, key, target.value && parse(target.value)),
    onchange: onChange,
  });
  const choice = (part, key, label, items, value = mapping[part]?.[key] ?? "") => {
    const select = html("select", bound(part, key, label), options(items));
    select.value = value;
    return select;
  };
  const entry = (part, key, label, attributes, parse) =>
    html("input", { type: "text", value: mapping[part]?.[key], ...bound(part, key, label, parse), ...attributes });

  const columnCell = (sheet, key, { heading, column, units }) => {
    if (!heading) return html("td", column);
    const unread = { id: IGNORE, label: "Not read" };
    const label = `What ${heading} holds`;
    const picker = choice("columns", key, label, [unread, ...named(sheet.choices)], column || IGNORE);
    const found = units.join(", ");
    const stated = mapping.units?.[key];
    const times = [
      { id: "", label: (!stated && found) || "Unit" },
      ...named(new Set([...TIME_UNITS, stated ?? "days"])),
    ];
    const unit = TIMES.includes(column)
      ? choice("units", key, `Unit of ${heading}`, times)
      : AMOUNTS.includes(column) && entry("units", key, `Currency of ${heading}`, { placeholder: found || "Currency" });
    return html(column ? "td.taken" : "td", picker, unit);
  };

  const sheetView = (sheet, { sheets, tables }) => {
    // A heading alone still fits when next week's file has another name.
    const isOnly = sheets.filter(({ choices }) => choices?.length).length === 1;
    const keyOf = ({ heading }) => (isOnly ? heading : `${sheet.name}!${heading}`);
    const roles = [{ id: IGNORE, label: "Not read" }, ...named(tables)];
    const role = choice("tables", sheet.name, `What ${sheet.name} holds`, roles, sheet.table ?? IGNORE);
    const pickers = sheet.choices?.length > 0 && sheet.columns.map((it) => columnCell(sheet, keyOf(it), it));
    const grid = sheet.columns && [
      html("thead", html("tr", sheet.columns.map(headingCell)), pickers && html("tr", pickers)),
      html("tbody", sheet.rows.map(textRow)),
    ];
    const open =
      opened.get(sheet.name) ?? sheet === (sheets.find(({ table }) => table?.startsWith("Offer")) ?? sheets[0]);
    return html(
      "details",
      { open, ontoggle: ({ target }) => opened.set(sheet.name, target.open) },
      html("summary", html("b", sheet.name), html("span.muted", ` ${describe(sheet)}`)),
      (sheets.length > 1 || mapping.tables?.[sheet.name]) && html("label.role", "Read as", role),
      grid && html("div.cells", { tabindex: 0, "data-key": `cells ${sheet.name}` }, html("table", grid)),
    );
  };

  const conventions = ({ sheets, currency, currencies }) => {
    const setting = (name, control, ...rest) => field(name, control("settings", name, name, ...rest));
    const target = String(mapping.settings?.Currency ?? "").toUpperCase() || currency;
    const rate = (code) => {
      const label = `1 ${code} in ${target}`;
      const control = entry("rates", code, label, { type: "number", min: 0, step: "any" }, Number);
      // A rate means nothing without the currency that it converts to.
      control.addEventListener("input", () => set("settings", "Currency", target));
      return field(label, control);
    };
    const hasMonths = sheets.some(({ columns = [] }) => columns.some(({ units }) => units.includes("months")));
    return html(
      "div.conventions",
      setting("Decimal mark", choice, [
        AS_FOUND,
        { id: "point", label: "1,234.50" },
        { id: "comma", label: "1.234,50" },
      ]),
      setting("Date order", choice, [AS_FOUND, ...named(["day first", "month first"])]),
      setting("Start time", entry, { placeholder: "YYYY-MM-DD" }),
      hasMonths && setting("Days per month", entry, { placeholder: "30" }),
      setting("Currency", entry, { placeholder: currency }),
      currencies.filter((code) => !target.endsWith(code)).map(rate),
    );
  };

  const trouble = html("div");
  const loader = html("input", { type: "file", accept: ".json", hidden: true, "aria-label": "Mapping file" });
  loader.addEventListener("change", async () => {
    const loaded = await loader.files[0]?.text().then(parseMapping);
    loader.value = "";
    if (!loaded) return fill(trouble, notice("bad", "That is no mapping file. Choose one that was saved here."));
    [mapping, isLoaded] = [loaded, true];
    onChange();
  });
  const save = () => saveFile(new Blob([`${JSON.stringify(mapping, null, 2)}\n`]), "mapping.json");
  const clear = () => {
    [mapping, isLoaded] = [{}, false];
    onChange();
  };
  const tools = () =>
    html(
      "div.mapping-tools",
      button("Load a mapping", () => loader.click(), { kind: "link" }),
      hasEntries(mapping) && [
        button("Save this mapping", save, { kind: "link" }),
        button("Reset", clear, { kind: "link" }),
      ],
      loader,
    );

  return {
    element,
    /** As the service takes it; empty if the user has said nothing. */
    mappingText: () => (hasEntries(mapping) ? JSON.stringify(mapping) : ""),
    /** For another file. A mapping that was loaded is meant for many. */
    forget() {
      if (!isLoaded) mapping = {};
      opened.clear();
      shown = {};
      fill(element);
    },
    show(result) {
      fill(trouble);
      // A fault in the mapping itself leaves nothing read, and the controls must stay to mend it.
      if (result.sheets || !hasEntries(mapping)) shown = result;
      const tables = shown.sheets && [shown.sheets.map((sheet) => sheetView(sheet, shown)), conventions(shown)];
      const grids = () => [...element.querySelectorAll(".cells")];
      const scrolled = new Map(grids().map((grid) => [grid.dataset.key, grid.scrollLeft]));
      fill(element, tables, (tables || hasEntries(mapping)) && [trouble, tools()]);
      for (const grid of grids()) grid.scrollLeft = scrolled.get(grid.dataset.key) ?? 0;
    },
  };
}

function parseMapping(text) {
  try {
    const parsed = JSON.parse(text);
    const isObject = (value) => value?.constructor === Object;
    return isObject(parsed) && Object.values(parsed).every(isObject) ? parsed : null;
  } catch {
    return null;
  }
}

function hasEntries(mapping) {
  return Object.values(mapping).some((entries) => Object.keys(entries).length > 0);
}

function named(names) {
  return [...names].map((name) => ({ id: name, label: name }));
}

function describe({ name, table, layout }) {
  return table ? `is read${table === name ? "" : ` as ${table}`}${layout && `: ${layout}`}` : "is not read";
}

function headingCell({ letter, heading }) {
  return html("th", html("span.muted", `${letter} `), heading);
}

function textRow(texts) {
  return html(
    "tr",
    texts.map((text) => html("td", text)),
  );
}
