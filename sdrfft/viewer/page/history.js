// What the tab knows of the stream: the waterfall's lines, the newest spectrum and the max hold.

const MAX_LINES = 2200; // the tallest screens
const MAX_BYTES = 128 << 20;
const MAX_TUNINGS = 2048;
const LONGEST_HOP = 80; // rows at one tuning, after which a sweep is taken to be over

export class History {
  /** Newest first. A line is one row, or all the rows of one pass of a sweep. */
  lines = [];
  /** Whether lines have been forgotten for want of memory. */
  full = false;
  newest = null;
  #bytes = 0;
  #tunings = new Map(); // tuning -> { trace, hold, drawn }
  #sweeping = false;
  #dwell = 0;

  add(row) {
    const previous = this.newest;
    const descended = previous !== null && row.low < previous.low;
    this.#dwell = row.tuning === previous?.tuning ? this.#dwell + 1 : 0;
    if (descended && this.#tunings.has(row.tuning)) this.#sweeping = true;
    if (this.#dwell > LONGEST_HOP || this.#tunings.size > MAX_TUNINGS) this.#forgetOtherTunings(row);
    this.newest = row;

    // Rows that come between two screen frames are all in the trace that the second one draws.
    const known = this.#tunings.get(row.tuning);
    this.#tunings.set(row.tuning, {
      trace: known && !known.drawn ? known.trace.max(row) : row,
      hold: known ? known.hold.max(row) : row,
      last: row,
      drawn: false,
    });

    if (this.#sweeping && !descended) this.lines[0] = { rows: [...this.lines[0].rows, row] };
    else this.lines.unshift({ rows: [row] });
    this.#bytes += row.levels.byteLength;
    while (this.lines.length > MAX_LINES || (this.#bytes > MAX_BYTES && this.lines.length > 1)) {
      for (const old of this.lines.pop().rows) this.#bytes -= old.levels.byteLength;
      this.full = true;
    }
  }

  #forgetOtherTunings(row) {
    this.#sweeping = false;
    for (const tuning of this.#tunings.keys()) if (tuning !== row.tuning) this.#tunings.delete(tuning);
  }

  get #shown() {
    if (this.#sweeping) return [...this.#tunings.values()];
    return this.newest ? [this.#tunings.get(this.newest.tuning)] : [];
  }

  get traces() {
    return this.#shown.map(({ trace }) => trace);
  }

  get holds() {
    return this.#shown.map(({ hold }) => hold);
  }

  /** The frequencies that the stream covers now. */
  get band() {
    const rows = this.traces;
    return { low: Math.min(...rows.map(({ low }) => low)), high: Math.max(...rows.map(({ high }) => high)) };
  }

  /** The traces have been on the screen: the next row replaces them. */
  markDrawn() {
    for (const tuning of this.#tunings.values()) tuning.drawn = true;
  }

  /** Show the last row alone, as after catching up with the past. */
  dropMerged() {
    for (const tuning of this.#tunings.values()) tuning.trace = tuning.last;
  }

  clearHold() {
    for (const tuning of this.#tunings.values()) tuning.hold = tuning.last;
  }
}
