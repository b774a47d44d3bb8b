// Asks for a token: the same one that a gRPC client would send.

import { fill, html } from "../lib/dom.js";
import { icon } from "../lib/icons.js";
import { notice } from "../lib/widgets.js";
import { get, token } from "./api.js";
import { field } from "./dialogs/dialog.js";

export function signInForm(onSignedIn) {
  const secret = html("input", {
    type: "password",
    required: true,
    pattern: "[ -~]+",
    autocomplete: "off",
  });
  const lasting = html("input", { type: "checkbox" });
  const outcome = html("div", { role: "alert" });
  const onsubmit = async (event) => {
    event.preventDefault();
    token.keep(secret.value.trim(), lasting.checked);
    const { signedIn, message = "The service does not know this token." } = await get("session").catch(
      (error) => error,
    );
    if (signedIn) return onSignedIn();
    token.forget();
    fill(outcome, notice("bad", message));
    secret.select();
  };
  return html(
    "form.card.sign-in",
    { onsubmit },
    icon("lock"),
    html("h1", "Sign in"),
    html("p.muted", "Enter the access token that the operator of this service gave you."),
    field("Access token", secret),
    html("label.check", lasting, "Stay signed in on this device"),
    outcome,
    html("button.primary", "Sign in"),
  );
}
