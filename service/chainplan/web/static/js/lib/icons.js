// Line icons on a 16 × 16 grid, drawn in the colour of the text around them.

import { svg } from "./dom.js";

const CIRCLE = "M8 1.75a6.25 6.25 0 1 0 0 12.5a6.25 6.25 0 1 0 0-12.5";

const PATHS = {
  check: "M3 8.5l3.2 3.2L13 4.5",
  warning: "M8 2l6.5 11.5h-13zM8 6.5v3M8 11.5v.01",
  clock: `${CIRCLE}M8 4.5V8l2.5 1.5`,
  blocked: `${CIRCLE}M3.6 3.6l8.8 8.8`,
  info: `${CIRCLE}M8 7.5v3.5M8 5v.01`,
  cross: "M4 4l8 8M12 4l-8 8",
  minus: "M3.5 8h9",
  plus: "M3.5 8h9M8 3.5v9",
  repeat: "M5.5 5.5h8v8h-8zM2.5 10.5v-8h8",
  upload: "M8 10.5v-8M5 5.5l3-3l3 3M2.5 10.5v3h11v-3",
  download: "M8 2.5v8M5 7.5l3 3l3-3M2.5 10.5v3h11v-3",
  flask: "M6 2h4M6.5 2v4.5L2.8 13a.7.7 0 0 0 .6 1h9.2a.7.7 0 0 0 .6-1L9.5 6.5V2M4.6 10h6.8",
  flag: "M3.5 14V2.5h9l-2 3l2 3h-9",
  send: "M14 2L7 9M14 2l-4.5 12L7 9L2 6.5z",
  lock: "M3.5 7h9v7h-9zM5.5 7V4.5a2.5 2.5 0 0 1 5 0V7",
  theme: `${CIRCLE}M8 2v12M8 5l3-2.3M8 8.5l5-3.8M8 12l6-4.5`,
  pin: "M5.5 2h5M6.3 2v4L4 9.5h8L9.7 6V2M8 9.5V14",
  list: "M5.5 4h8M5.5 8h8M5.5 12h8M2.5 4v.01M2.5 8v.01M2.5 12v.01",
  pool: "M8 2l6 3l-6 3l-6-3zM2 8l6 3l6-3M2 11l6 3l6-3",
  shuffle: "M2.5 5h11M11 2.5L13.5 5L11 7.5M13.5 11h-11M5 8.5L2.5 11L5 13.5",
  tag: "M2 2h5.5L14 8.5L8.5 14L2 7.5zM5 5v.01",
  chain: "M2 3.5h6M5 8h6M8 12.5h6",
};

export function icon(name) {
  return svg("svg.icon", { viewBox: "0 0 16 16", "aria-hidden": true }, svg("path", { d: PATHS[name] }));
}
