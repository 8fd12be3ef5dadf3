// The strongest separate signals in view.

import { NOTHING, PER_DB, strongest } from "./row.js";

export const PEAK_COUNT = 5;
const ABOVE_NOISE = 10 * PER_DB;
const ABOVE_ROUGH_NOISE = 17 * PER_DB; // that of a single frame
const DIP = 10 * PER_DB; // between two peaks, or they are one signal

/** `columns` are `rows` reduced to `span`. Each peak is then traced back to its own bin. */
export function findPeaks(rows, columns, span) {
  const seen = columns.filter((level) => level !== NOTHING).sort();
  const [noise, median] = [seen[seen.length >> 2], seen[seen.length >> 1]];
  const threshold = noise + Math.max(ABOVE_NOISE, Math.min(5 * (median - noise), ABOVE_ROUGH_NOISE));
  const candidates = [];
  for (let column = 0; column < columns.length; column++) {
    if (columns[column] >= threshold && standsOut(columns, column)) candidates.push(column);
  }
  const apart = columns.length / 60;
  const chosen = [];
  for (const column of candidates.sort((a, b) => columns[b] - columns[a])) {
    if (chosen.length < PEAK_COUNT && chosen.every((other) => Math.abs(other - column) > apart)) chosen.push(column);
  }
  const at = (column) => span.at(column / columns.length);
  return chosen.map((column) => strongest(rows, at(column - 0.5), at(column + 1.5))).filter(Boolean);
}

/** Whether the level dips on each side before it reaches a higher one. The first column of a plateau counts. */
function standsOut(columns, column) {
  const level = columns[column];
  for (const direction of [-1, 1]) {
    for (let at = column + direction; columns[at] > level - DIP; at += direction) {
      if (columns[at] > level || (direction < 0 && columns[at] === level)) return false;
    }
  }
  return true;
}
