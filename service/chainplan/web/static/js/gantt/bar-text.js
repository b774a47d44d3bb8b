// Fits a label into its bar. Characters are measured once each, off the page: laying out a thousand labels is slow.

const SAMPLE_PIXELS = 100;
const FEWEST_CHARACTERS = 3;
const pen = document.createElement("canvas").getContext("2d");
const widths = new Map();

/** As much of the mark and the text as fits into `room`, which is in ems. */
export function fitted(mark, text, room) {
  const characters = [...(mark ? `${mark} ${text}` : text)];
  const fitting = (space) => {
    const overflow = characters.findIndex((character) => (space -= widthOf(character)) < 0);
    return overflow < 0 ? characters : characters.slice(0, overflow);
  };
  if (fitting(room) === characters) return characters.join("");
  const start = fitting(room - widthOf("…"));
  if (start.length >= FEWEST_CHARACTERS + (mark ? 2 : 0)) return `${start.join("").trimEnd()}…`;
  return mark && widthOf(mark) <= room ? mark : "";
}

function widthOf(character) {
  if (!widths.has(character)) {
    pen.font = `${SAMPLE_PIXELS}px ${getComputedStyle(document.body).fontFamily}`;
    widths.set(character, pen.measureText(character).width / SAMPLE_PIXELS);
  }
  return widths.get(character);
}
