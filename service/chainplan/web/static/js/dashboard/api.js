// Calls to the service. The token travels in a header only: never in an address, and never in a cookie.

import { html } from "../lib/dom.js";

const TOKEN_KEY = "chainplan.token";
const WAIT_MILLISECONDS = 120_000;

/** A page that was closed by signing out may still have a request to make. */
let signedOut = false;

class ApiError extends Error {
  constructor(status, { message, violations = [], overbooked }) {
    super(message.replace(/^[a-z]/, (first) => first.toUpperCase()));
    Object.assign(this, { status, violations, overbooked });
  }

  /** What was asked for does not exist, or no such id can. */
  get isMissing() {
    return this.status === 404 || this.status === 400;
  }
}

export const token = {
  read: () => sessionStorage.getItem(TOKEN_KEY) ?? localStorage.getItem(TOKEN_KEY),
  keep(value, lasting) {
    (lasting ? localStorage : sessionStorage).setItem(TOKEN_KEY, value);
    signedOut = false;
  },
  forget() {
    for (const storage of [sessionStorage, localStorage]) storage.removeItem(TOKEN_KEY);
    signedOut = true;
  },
};

export async function get(path, query) {
  return (await request(path, query)).json();
}

/** `body` is a file, or a value to send as JSON. */
export async function post(path, body, query) {
  const isFile = body instanceof Blob;
  const headers = { "Content-Type": isFile ? "application/octet-stream" : "application/json" };
  return (await request(path, query, { method: "POST", headers, body: isFile ? body : JSON.stringify(body) })).json();
}

export async function download(path, query) {
  const response = await request(path, query);
  const [, name] = response.headers.get("Content-Disposition").match(/filename="(.+)"/);
  saveFile(await response.blob(), decodeURIComponent(name));
}

export function saveFile(blob, name) {
  const href = URL.createObjectURL(blob);
  html("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), WAIT_MILLISECONDS);
}

/** Makes a retry safe. crypto.randomUUID is missing from pages that are served without TLS. */
export function requestId() {
  return Array.from(crypto.getRandomValues(new Uint8Array(12)), (byte) => byte.toString(16).padStart(2, "0")).join("");
}

/**
 * Runs `work` one at a time; calls that arrive meanwhile, or in the `pause` after it, make one more run.
 * A burst of revisions so costs two loads.
 */
export function coalesced(work, pause = 0) {
  let running = null;
  let again = false;
  const run = async () => {
    try {
      while (again) {
        again = false;
        await work();
        if (pause) await new Promise((resolve) => setTimeout(resolve, pause));
      }
    } finally {
      running = null;
    }
  };
  return () => {
    again = true;
    return (running ??= run());
  };
}

async function request(path, query = {}, options = {}) {
  if (signedOut) throw new ApiError(401, { message: "You are signed out." });
  const search = new URLSearchParams(Object.entries(query).filter(([, value]) => value));
  const headers = { ...options.headers, ...(token.read() && { Authorization: `Bearer ${token.read()}` }) };
  const signal = AbortSignal.timeout(WAIT_MILLISECONDS);
  const response = await fetch(`/api/${path}?${search}`, { ...options, headers, signal }).catch(() => {
    throw new ApiError(0, { message: "The service did not answer." });
  });
  if (response.ok) return response;
  if (response.status === 401) dispatchEvent(new Event("signedout"));
  const unreadable = { message: `The service answered with status ${response.status}.` };
  throw new ApiError(response.status, await response.json().catch(() => unreadable));
}
