// One row of levels at full resolution, and its reduction to the screen's columns.

export const PER_DB = 100; // levels are whole hundredths of a decibel
export const NOTHING = -32768;
export const LOSSES = ["clipped", "dropped", "missed", "unseen"];
const BLOCK = 16;

export class Row {
  #blocks = null;

  constructor(header, levels) {
    this.header = header;
    this.levels = levels;
    this.binWidth = header.bin_width;
    this.low = header.first_frequency - this.binWidth / 2;
    this.high = this.low + levels.length * this.binWidth;
    this.tuning = `${this.low} ${this.high} ${levels.length}`;
  }

  frequency(bin) {
    return this.header.first_frequency + bin * this.binWidth;
  }

  /** The first bin whose centre is at or above `frequency`, or the count of bins if there is none. */
  binFrom(frequency) {
    return Math.max(0, Math.min(this.levels.length, Math.ceil((frequency - this.low) / this.binWidth - 0.5)));
  }

  /** A new row, with the greater level of the two in each bin. */
  max(other) {
    const levels = this.levels.slice();
    const others = other.levels;
    for (let bin = 0; bin < levels.length; bin++) if (others[bin] > levels[bin]) levels[bin] = others[bin];
    return new Row(other.header, levels);
  }

  /** Raise each of `columns`, which span `low` to `high`, to the greatest level that falls in it. */
  reduceInto(columns, low, high) {
    let levels = this.levels;
    let width = this.binWidth;
    const columnWidth = (high - low) / columns.length;
    if (columnWidth >= 2 * BLOCK * width) {
      // Maxima of blocks under half a column wide: the whole waterfall can then be redrawn while it is dragged.
      levels = this.#blocks ??= blockMaxima(levels);
      width *= BLOCK;
    }
    const step = columnWidth / width;
    const origin = (low - this.low) / width;
    for (let column = 0; column < columns.length; column++) {
      const edge = origin + column * step;
      // The bins whose centres are in this column; or, where bins are the wider, the one that it lies in.
      const from = step < 1 ? Math.floor(edge + step / 2) : Math.ceil(edge - 0.5);
      const to = step < 1 ? from + 1 : Math.ceil(origin + (column + 1) * step - 0.5);
      let best = columns[column];
      for (let bin = Math.max(from, 0), end = Math.min(to, levels.length); bin < end; bin++) {
        if (levels[bin] > best) best = levels[bin];
      }
      columns[column] = best;
    }
  }
}

function blockMaxima(levels) {
  const blocks = new Int16Array(Math.ceil(levels.length / BLOCK));
  for (let block = 0, bin = 0; block < blocks.length; block++) {
    let best = NOTHING;
    for (const end = Math.min(bin + BLOCK, levels.length); bin < end; bin++) if (levels[bin] > best) best = levels[bin];
    blocks[block] = best;
  }
  return blocks;
}

export function reduce(rows, count, { low, high }) {
  const columns = new Int16Array(count).fill(NOTHING);
  for (const row of rows) row.reduceInto(columns, low, high);
  return columns;
}

/** The strongest bin of any of `rows` between two frequencies, or else the bin that holds them. Null outside. */
export function strongest(rows, low, high) {
  let best = null;
  for (const row of rows) {
    if (high <= row.low || low >= row.high) continue;
    let [from, to] = [row.binFrom(low), row.binFrom(high)];
    if (from === to) {
      from = row.binFrom((low + high - row.binWidth) / 2);
      to = Math.min(from + 1, row.levels.length);
    }
    let top = from;
    for (let bin = from; bin < to; bin++) if (row.levels[bin] > row.levels[top]) top = bin;
    const level = row.levels[top] / PER_DB;
    if (from < to && row.levels[top] !== NOTHING && (!best || level > best.level)) best = { frequency: row.frequency(top), level, row };
  }
  return best;
}
