// Starts the dashboard: signs in, opens the live connection, and shows the page that the address names.

import { fill, html } from "../lib/dom.js";
import { clockTime } from "../lib/format.js";
import { themeButton } from "../lib/theme.js";
import { button, notice } from "../lib/widgets.js";
import { get, token } from "./api.js";
import { ChainPage } from "./chain-page.js";
import { failureState } from "./feedback.js";
import { Live } from "./live.js";
import { Overview } from "./overview.js";
import { PoolPage } from "./pool/pool-page.js";
import { signInForm } from "./sign-in.js";

const PAGES = { chains: ChainPage, pools: PoolPage };
const RETRY_MILLISECONDS = 3000;
const main = document.querySelector("main");
const [trail, offline] = ["trail", "offline"].map((id) => document.getElementById(id));
const connection = html("span.connection", { role: "status" });
const account = html("span.account");

let session, page, live, health, lastHeard;

async function start() {
  stop();
  try {
    session = await get("session");
  } catch (error) {
    fill(main, failureState("The dashboard could not start", error));
    return setTimeout(start, RETRY_MILLISECONDS);
  }
  if (!session.signedIn) return askForToken();
  const signOut = token.read() && button("Sign out", askForToken, { kind: "quiet" });
  fill(account, !session.canWrite && html("span.chip", "Read-only"), signOut);
  showConnection("connecting", "Connecting");
  live = new Live({
    // Whatever happened before this moment was missed.
    following: () => page.reload(),
    revision: ({ summary }) => page.onRevision(summary),
    deleted: ({ chain }) => page.onDeleted(chain),
    health: onHealth,
    lost: onLost,
  });
  route();
}

function stop() {
  live?.close();
  closePage();
  page = live = health = null;
  for (const element of [trail, offline, connection, account]) fill(element);
}

function closePage() {
  page?.close();
  for (const dialog of document.querySelectorAll("dialog")) dialog.close();
}

function askForToken() {
  stop();
  token.forget();
  document.title = "Sign in · chainplan";
  fill(main, signInForm(start));
  main.querySelector("input").focus();
}

function route() {
  const [, kind, id] = location.pathname.match(/^\/(chains|pools)\/([^/]+)/) ?? [];
  closePage();
  page = id ? new PAGES[kind](id, session, navigate) : new Overview(session, navigate);
  const here = html("span", { "aria-current": "page" }, id ?? "Chains");
  fill(trail, id && html("a", { href: "/" }, "Chains"), here);
  fill(main, page.element);
  page.reload();
  if (health !== null) page.onHealth(health);
}

function navigate(address) {
  history.pushState(null, "", address);
  route();
  scrollTo(0, 0);
  main.focus({ preventScroll: true });
}

function onHealth(message) {
  [health, lastHeard] = [message, Date.now()];
  if (health.ready) showConnection("live", "Live");
  else showConnection("waiting", "Not ready", `The service is not ready: ${health.problem}.`);
  page.onHealth(health);
}

function onLost() {
  health = undefined;
  const age = lastHeard ? ` What you see is from ${clockTime(lastHeard)}.` : "";
  showConnection("lost", "Reconnecting", `The connection to the service is lost.${age} Trying again…`);
  page.onHealth(health);
}

function showConnection(state, label, warning) {
  // Writing the same text again would make a screen reader repeat it.
  if (connection.textContent === label && offline.textContent === (warning ?? "")) return;
  connection.dataset.state = state;
  fill(connection, label);
  fill(offline, warning && notice("warn", warning));
}

function followLink(event) {
  const link = event.target.closest("a[href^='/']:not([target])");
  if (!link || !page || event.ctrlKey || event.metaKey || event.shiftKey) return;
  event.preventDefault();
  navigate(link.href);
}

fill(document.getElementById("controls"), connection, account, themeButton());
document.addEventListener("click", followLink);
addEventListener("popstate", () => page && route());
addEventListener("signedout", () => page && askForToken());
start();
