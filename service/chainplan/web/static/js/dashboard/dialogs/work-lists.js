// Each enterprise's work in the selected plan, with what changed since a commit, to look at and to download.

import { fill, html } from "../../lib/dom.js";
import { counted, shortMoment } from "../../lib/format.js";
import { badge, notice, skeleton } from "../../lib/widgets.js";
import { download, get } from "../api.js";
import { faults } from "../feedback.js";
import { field, openDialog, options } from "./dialog.js";

const FORMATS = [
  { id: "xlsx", label: "Workbook" },
  { id: "csv", label: "CSV" },
];
const STATES = { running: "Running", finished: "Finished" };

const changeCount = ({ items }) => items.filter((item) => item.change).length;

export function openWorkLists({ id, revision }, front, plan) {
  const path = `chains/${id}/plans/${plan.id}/work-lists`;
  const enterprise = html("select", { onchange: () => showList(), required: true });
  const since = html("select", { onchange: () => load() });
  const format = html("select", options(FORMATS));
  const preview = html("div.work-list", { tabindex: 0, role: "region", "aria-label": "Work list" }, skeleton());
  let lists = [];

  const showList = () => fill(preview, workTable(front, lists[enterprise.selectedIndex]));
  const show = (view) => {
    const chosen = enterprise.value;
    lists = view.lists.toSorted((one, other) => changeCount(other) - changeCount(one));
    fill(enterprise, options(lists.map((list) => ({ id: list.id, label: listLabel(list) }))));
    enterprise.value = chosen;
    enterprise.selectedIndex = Math.max(0, enterprise.selectedIndex);
    const commits = view.commits.map(({ revision, time }) => {
      return { id: revision, label: `${shortMoment(Date.parse(time))} (revision ${revision})` };
    });
    fill(since, options(commits.length ? commits : [{ id: "", label: "No earlier commit" }]));
    since.value = view.since ?? "";
    since.disabled = !commits.length;
    showList();
  };
  const load = () => get(path, { revision, since: since.value }).then(show, (error) => fill(preview, faults(error)));
  const save = (query) => download(`${path}/export`, { revision, since: since.value, kind: format.value, ...query });

  openDialog({
    title: `Work lists of plan ${front.plans.indexOf(plan) + 1}`,
    wide: true,
    content: [
      !front.isInForce(plan) && notice("warn", "This plan is not committed, so its lists are a proposal."),
      html(
        "div.pairs",
        field("Enterprise", enterprise),
        field("Changes since the commit of", since),
        field("Format", format),
      ),
      preview,
      html("p.muted", "A list holds no prices, and no other enterprise's work."),
    ],
    staysOpen: true,
    submitLabel: "Download",
    onSubmit: () => save({ enterprise: enterprise.value }),
    other: { label: "Download all", onSubmit: () => save() },
  });
  load();
}

function listLabel(list) {
  const changes = changeCount(list);
  return changes ? `${list.label} (${counted(changes, "change")})` : list.label;
}

function workTable({ units }, list) {
  const row = ({ label, job, formerStart, receive, send, change }) => {
    const state = job && STATES[job.state];
    const note = (text) => text && html("p.muted", text);
    return html(
      "tr",
      { class: change ? "changed" : null },
      html(
        "td",
        html(job ? "b" : "s", label),
        state && [" ", badge({ label: state, tone: "plain", symbol: state === "Running" ? "clock" : "check" })],
        note(receive && `Receive ${receive}`),
        note(send && `Send ${send}`),
      ),
      html("td", job && [units.shortTime(job.start), html("p.muted", `to ${units.shortTime(job.end)}`)]),
      html("td", change, note(formerStart !== null && `Was ${units.shortTime(formerStart)}`)),
    );
  };
  const head = html("tr", html("th", "Task"), html("th", "When"), html("th", "Change"));
  return list && html("table", html("thead", head), html("tbody", list.items.map(row)));
}
