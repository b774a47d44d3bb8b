// The one-file report: the workspace over data that the file itself holds.

import { fill, html } from "./lib/dom.js";
import { counted, longMoment } from "./lib/format.js";
import { themeButton } from "./lib/theme.js";
import { badge } from "./lib/widgets.js";
import { Workspace } from "./plans/workspace.js";

const STATUSES = {
  STATUS_ON_TIME: { label: "On time", tone: "good" },
  STATUS_LATE: { label: "Late", tone: "bad", symbol: "clock" },
  STATUS_PROVEN_LATE: { label: "Proven late", tone: "bad", symbol: "clock" },
  STATUS_NO_PLAN: { label: "No plan", tone: "bad" },
};

const view = JSON.parse(document.getElementById("plans").textContent);
const { scene, planSet } = view;
const about = [
  counted(scene.tasks.length, "task"),
  counted(scene.enterprises.length, "enterprise"),
  `written ${longMoment(Date.parse(view.writeTime))}`,
];
const title = html("div.title", html("h1", scene.name || "Plans"), badge(STATUSES[planSet.status]));
const workspace = new Workspace();

fill(document.getElementById("controls"), themeButton());
fill(
  document.querySelector("main"),
  html("div.page-head", html("div", title, html("p.muted", about.join(" · ")))),
  workspace.element,
);
workspace.show(view, (id) => view.schedules[id]);
if (view.selectedPlanId) workspace.select(view.selectedPlanId);
