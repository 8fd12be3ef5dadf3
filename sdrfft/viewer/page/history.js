// What the tab knows of the stream: the waterfall's lines, the newest spectrum and the max hold.

const MAX_LINES = 2200; // the tallest screens
const MAX_BYTES = 128 << 20;

export class History {
  /** Newest first. A line is one row, or all the rows of one pass of a sweep. */
  lines = [];
  /** Whether lines have been forgotten for want of memory. */
  full = false;
  newest = null;
  #bytes = 0;
  #tunings = new Map(); // tuning -> { trace, hold, last, drawn }: one, or those of a sweep

  add(row) {
    // The hops of a sweep all carry the time of their pass.
    const hop = row.header.time === this.newest?.header.time && row.tuning !== this.newest.tuning;
    const rows = hop ? this.lines.shift().rows : [];
    if (!hop && this.lines[0]?.rows.length === 1) {
      for (const tuning of this.#tunings.keys()) if (tuning !== row.tuning) this.#tunings.delete(tuning);
    }
    rows.push(row);
    this.lines.unshift({ rows });
    this.newest = row;

    // Rows that come between two screen frames are all in the trace that the second one draws.
    const known = this.#tunings.get(row.tuning);
    this.#tunings.set(row.tuning, {
      trace: known && !known.drawn ? known.trace.max(row) : row,
      hold: known ? known.hold.max(row) : row,
      last: row,
      drawn: false,
    });

    this.#bytes += row.levels.byteLength;
    while (this.lines.length > MAX_LINES || (this.#bytes > MAX_BYTES && this.lines.length > 1)) {
      for (const old of this.lines.pop().rows) this.#bytes -= old.levels.byteLength;
      this.full = true;
    }
  }

  get #shown() {
    return [...this.#tunings.values()];
  }

  get traces() {
    return this.#shown.map(({ trace }) => trace);
  }

  get holds() {
    return this.#shown.map(({ hold }) => hold);
  }

  /** The header of the trace whose rounding floor is the highest. */
  get coarsest() {
    return this.traces.map(({ header }) => header).sort((a, b) => b.floor_db - a.floor_db)[0];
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
