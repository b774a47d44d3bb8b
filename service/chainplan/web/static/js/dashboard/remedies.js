// What would help a chain that is late or at risk, best first.

import { html } from "../lib/dom.js";
import { withLocalTimes } from "../lib/format.js";
import { badge, button, shortList } from "../lib/widgets.js";
import { get } from "./api.js";
import { OUTLOOKS } from "./labels.js";

export const REMEDIES = {
  title: "What would help",
  note: "Best first",
  about: "Tries ways to meet the dates on copies of the chain, which takes some seconds.",
  action: "Look for remedies",
};

/** The subject of the card. `onTry` and `onSend` get a remedy as a change; a reader has no `onSend`. */
export function remediesOf({ id, revision }, { scene }, { onTry, onSend }) {
  const entry = ({ description, events, outlook }) => {
    const change = { question: description, events, key: description };
    return html(
      "li.remedy",
      html("p", withLocalTimes(description)),
      html("p.muted", "Afterwards ", badge(OUTLOOKS[outlook])),
      html(
        "div.actions",
        button("Try it", () => onTry(change), { symbol: "flask" }),
        onSend && button("Carry out", () => onSend(change), { symbol: "send" }),
      ),
    );
  };
  const load = async () => {
    const { remedies } = await get(`chains/${id}/remedies`);
    return remedies.length ? shortList(remedies, entry, 3) : html("p.muted", "No change that was tried would help.");
  };
  return { key: revision, scene, load };
}
