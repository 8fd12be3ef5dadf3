// The levels in view: the spectrum's axis and the waterfall's colours.

import { PER_DB } from "./row.js";

const SILENCE = -200;
const FLOOR_REACH = 40; // the axis goes this far under the noise to take in the rounding floor

export class Range {
  automatic = true;
  axis = { low: -120, high: 0 };
  colours = { low: -120, high: 0 };
  #noise = null;
  #peak = 0;

  set(low, high) {
    this.automatic = false;
    this.axis = this.colours = { low, high };
  }

  /** Fit the levels of the waterfall's `lines`, and leave room for `top`. Small changes are ignored, to keep still. */
  fit(lines, top, floor) {
    if (!this.automatic) return;
    const noises = lines.map(({ noise }) => noise).filter((noise) => noise > SILENCE);
    const noise = noises.sort((a, b) => a - b)[noises.length >> 2] ?? SILENCE;
    const peak = Math.max(noise + 30, ...lines.map((line) => line.peak));
    if (this.#noise === null || Math.abs(noise - this.#noise) > 3) this.#noise = noise;
    if (peak > this.#peak + 2 || peak < this.#peak - 8) this.#peak = peak;
    this.colours = { low: Math.round(this.#noise - 5), high: Math.round(this.#peak) };

    let bottom = this.#noise - 15;
    if (floor > this.#noise - FLOOR_REACH) bottom = Math.min(bottom, floor - 4);
    const ceiling = Math.max(this.#peak, top);
    const [low, high] = [Math.floor(bottom / 10) * 10, Math.ceil((ceiling + (ceiling - bottom) / 12) / 10) * 10];
    this.axis = {
      low: low === this.axis.low + 10 ? this.axis.low : low,
      high: high === this.axis.high - 10 ? this.axis.high : high,
    };
  }
}

/** The noise level (the lower quartile of a sample) and the peak of a line's columns, in decibels. */
export function measure(columns) {
  const sample = [];
  let peak = SILENCE * PER_DB;
  for (let column = 0; column < columns.length; column++) {
    if (columns[column] > peak) peak = columns[column];
    if (column % 16 === 0 && columns[column] > SILENCE * PER_DB) sample.push(columns[column]);
  }
  const noise = Int16Array.from(sample).sort()[sample.length >> 2] ?? SILENCE * PER_DB;
  return { noise: noise / PER_DB, peak: peak / PER_DB };
}
