// What the tab knows of a recording: all its rows, their mean and their peak. It serves the plot as `History` does.

export class Recording {
  /** The row whose spectrum is shown in place of the mean, or null. */
  chosen = null;
  #lines = [];

  /** `about` has the recording's `name`, the Unix time at which it `began` or null, and its `end` in seconds. */
  constructor(about, rows) {
    this.about = about;
    this.mean = this.newest = rows.find(({ header }) => header.mean);
    this.rows = rows.filter((row) => row !== this.mean);
    this.holds = [this.rows.reduce((peak, row) => peak.max(row))];
    this.band = { low: this.mean.low, high: this.mean.high };
  }

  get traces() {
    return [this.chosen ?? this.mean];
  }

  get coarsest() {
    return this.traces[0].header;
  }

  /** The times of the waterfall's top and bottom. The last row may reach past the end. */
  get times() {
    const { time, step } = this.rows[0].header;
    return { low: time, high: this.about.end, step };
  }

  /** A line for each pixel of `height`, earliest first. Every row is in one at least. */
  linesFor(height) {
    if (this.#lines.length !== height) {
      const { low, high, step } = this.times;
      const rowAt = (y) => Math.min(this.rows.length - 1, Math.floor((((high - low) / step) * y) / height));
      this.#lines = Array.from({ length: height }, (_, y) => {
        const end = y === height - 1 ? undefined : Math.max(rowAt(y) + 1, rowAt(y + 1));
        return { rows: this.rows.slice(rowAt(y), end) };
      });
    }
    return this.#lines;
  }

  /** Choose the row `count` after the chosen one. */
  step(count) {
    this.chosen = this.rows[this.chosen ? this.rows.indexOf(this.chosen) + count : 0] ?? this.chosen;
  }

  markDrawn() {}

  clearHold() {}
}
