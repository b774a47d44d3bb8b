// The service's health, as the replica behind this page sees it.

import { html } from "../lib/dom.js";
import { number, shortMoment } from "../lib/format.js";
import { badge, facts } from "../lib/widgets.js";

/** Without `health`, the connection is lost. */
export function healthFacts(health) {
  if (!health) return facts([["State", badge({ label: "Not reachable", tone: "warn" })]]);
  const { ready, problem, backlog, running, waiting, version, startTime } = health;
  return facts([
    [
      "State",
      ready
        ? badge({ label: "Ready", tone: "good" })
        : [badge({ label: "Not ready", tone: "warn" }), html("p", problem)],
    ],
    ["Events waiting", number(backlog)],
    ["Searches", `${number(running)} running, ${number(waiting)} waiting`],
    ["Version", `${version}, up since ${shortMoment(Date.parse(startTime))}`],
  ]);
}
