// Creates a chain from a file.

import { html } from "../../lib/dom.js";
import { requestId } from "../api.js";
import { ID_PATTERN, field } from "./dialog.js";
import { poolFields } from "./membership.js";
import { openUpload } from "./upload.js";

export function openNewChain(onCreated) {
  const [naming, membership] = [chainNaming(), poolFields()];
  openUpload({
    title: "New chain",
    fields: [membership.element, naming.element],
    submitLabel: "Create chain",
    onChosen: naming.suggest,
    onSubmit: async (upload) => onCreated(await naming.create(upload, await membership.read())),
  });
}

/** The field for a new chain's id. `suggest` takes each new file's name, and `create` gives a promise of the id. */
export function chainNaming() {
  const id = html("input", { type: "text", required: true, pattern: ID_PATTERN, autocomplete: "off" });
  let request;
  const suggest = (filename) => {
    request = requestId();
    // The default value shows only until the user types one.
    id.defaultValue = (filename.replace(/\.\w+$/, "").match(/[A-Za-z0-9]+/g) ?? []).join("-").slice(0, 63);
  };
  const create = async (upload, settings) => {
    return (await upload.send(`chains/${id.value}`, { ...settings, requestId: request })).id;
  };
  return { element: field("Chain id", id, "Letters, digits, - and _"), suggest, create };
}
