// The dashboard's part of the chosen task's panel: its offers, the goods that it waits for, and what can be changed.

import { html } from "../lib/dom.js";
import { badge, button } from "../lib/widgets.js";
import { TASK_KINDS } from "./changes/task-kinds.js";

/** `ask` opens the dialog for a wish. */
export function taskPanel(situation, index, ask) {
  const task = situation.task(index);
  const asking = (kind, answers) => () => ask({ kind, task, answers });
  const fitting = Object.entries(TASK_KINDS).filter(([, { action, fits }]) => action && fits(task));
  const actions = fitting.map(([kind, { action }]) => button(action(task), asking(kind), { "data-key": kind }));
  if (!actions.length) return null;
  return [
    html("div.actions", actions),
    html("div.task-tables", offers(situation, task, asking), shipments(situation, task, asking)),
  ];
}

function offers({ units, enterprises }, task, asking) {
  const pinned = enterprises[task.pinnedEnterprise]?.id;
  const row = ({ id, label, duration, cost }) => {
    const link = (kind, text, about) =>
      TASK_KINDS[kind].fits(task) && rowButton(text, `${about} ${label}`, asking(kind, { enterprise: id }));
    const role = id === pinned ? "Pinned" : id === task.at.id && "In this plan";
    return [
      [label, " ", role && badge({ label: role, tone: "info", symbol: id === pinned ? "pin" : "check" })],
      units.duration(duration),
      units.money(cost),
      [id !== pinned && link("pin", "Pin", "Pin to"), link("offer", "Revise", "Revise the offer of")],
    ];
  };
  return tableWithActions(["Offer from", "Duration", "Price"], task.offers.map(row));
}

function shipments({ units }, task, asking) {
  const row = ({ id, label, destination, arrival }) => [
    label,
    destination.label,
    units.shortTime(arrival),
    rowButton("Revise", `Revise the arrival of ${label}`, asking("arrival", { predecessor: id })),
  ];
  return task.underWay.length > 0 && tableWithActions(["Goods from", "To", "Arrival"], task.underWay.map(row));
}

function rowButton(text, name, onclick) {
  return button(text, onclick, { kind: "link", "aria-label": name, "data-key": name });
}

/** Each row has one cell more than there are headings, for its buttons. */
function tableWithActions(headings, rows) {
  const head = html("tr", [...headings.map((heading) => html("th", heading)), html("th", { "aria-label": "Actions" })]);
  const body = rows.map((cells) =>
    html(
      "tr",
      cells.map((cell) => html("td", cell)),
    ),
  );
  return html("div", html("table", html("thead", head), html("tbody", body)));
}
