// plotly.js is large and holds up the page while it starts, so it is fetched only once all else is drawn.

import { html } from "../lib/dom.js";

let loading;

/** Whether the library is there. After a failure, the next call tries again. The report has it built in. */
export async function loadPlotly() {
  if (globalThis.Plotly) return true;
  await (loading ??= new Promise((done) => {
    document.head.append(html("script", { src: "/static/plotly.min.js", onload: done, onerror: done }));
  }));
  loading = null;
  return Boolean(globalThis.Plotly);
}
