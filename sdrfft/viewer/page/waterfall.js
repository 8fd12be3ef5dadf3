// The lower plot, with the marks of losses. A stream has its newest line at the top, and a recording its first.

import { measure } from "./range.js";
import { LOSSES, NOTHING, PER_DB, reduce } from "./row.js";
import { COLOURS, PALETTE } from "./theme.js";
import { hasRate } from "./units.js";

const TALLEST_LINE = 24; // pixels, where a few lines are stretched to fill the plot
const SLOW_LINE = 4; // pixels, for a line that stands for more than SLOW_SECONDS
const SLOW_SECONDS = 0.3;
const REST = 8; // after every line has been reduced anew, this many times as long passes before they are again

export class Waterfall {
  /** The lines in view, each with its `columns`, `noise` and `peak`. */
  lines = [];
  /** Whether the lines are still those of an earlier view, moved into place. Another frame is then due. */
  stale = false;
  #view = { low: 0, high: 0, width: 0 }; // what the lines are reduced to
  #restUntil = 0;
  #slots = 1; // lines that the plot has room for
  #canvas = document.createElement("canvas");
  #image = null;
  #painted = { key: "", top: null };

  /** Reduce the lines that are new, or all of them if the view has moved. `stretch` says that no more are due. */
  update(lines, span, width, height, stretch) {
    const room = !stretch && isSlow(lines) ? Math.ceil(height / SLOW_LINE) : height;
    this.lines = lines.slice(0, room);
    this.#slots = Math.max(1, stretch ? Math.max(this.lines.length, Math.ceil(height / TALLEST_LINE)) : room);
    const began = performance.now();
    const moved = span.low !== this.#view.low || span.high !== this.#view.high || width !== this.#view.width;
    this.stale = moved && began < this.#restUntil;
    if (moved && !this.stale) this.#view = { low: span.low, high: span.high, width };
    for (const line of this.lines) {
      if (line.view === this.#view) continue;
      line.view = this.#view;
      line.columns = reduce(line.rows, this.#view.width, this.#view);
      Object.assign(line, measure(line.columns));
    }
    if (moved && !this.stale) this.#restUntil = began + (1 + REST) * (performance.now() - began);
  }

  lineHeight(box) {
    return box.height / this.#slots;
  }

  lineAt(box, y) {
    return this.lines[Math.floor(((y - box.y) / box.height) * this.#slots)];
  }

  draw(context, box, span, colours) {
    if (!this.lines.length) return;
    this.#paint(colours);
    const [left, right] = [this.#view.low, this.#view.high].map((frequency) => span.fraction(frequency) * box.width);
    context.save();
    context.beginPath();
    context.rect(box.x, box.y, box.width, box.height);
    context.clip();
    context.drawImage(this.#canvas, box.x + left, box.y, right - left, box.height);
    context.restore();

    const lineHeight = this.lineHeight(box);
    for (const loss of LOSSES) {
      context.fillStyle = COLOURS[loss];
      // Clipping has a lane of its own, so that it neither hides a loss of samples nor is hidden by one.
      const [x, width] = loss === "clipped" ? [box.x - 3, 3] : [box.x - 8, 5];
      this.lines.forEach(({ rows }, index) => {
        if (!rows.some(({ header }) => header[loss])) return;
        context.fillRect(x, box.y + index * lineHeight - 2, width, lineHeight + 4);
      });
    }
  }

  /** Scroll what is painted already, and colour the new lines. */
  #paint({ low, high }) {
    const { width } = this.#view;
    const key = [...Object.values(this.#view), this.#slots, low, high].join();
    if (this.#image?.width !== width || this.#image.height !== this.#slots) {
      Object.assign(this.#canvas, { width, height: this.#slots });
      this.#image = new ImageData(width, this.#slots);
    }
    const pixels = new Uint32Array(this.#image.data.buffer);
    let fresh = key === this.#painted.key ? this.lines.indexOf(this.#painted.top) : -1;
    if (fresh === 0) return;
    if (fresh < 0) fresh = this.lines.length;
    pixels.copyWithin(fresh * width, 0).fill(0, this.lines.length * width);

    const [offset, gain] = [low * PER_DB, 255 / ((high - low) * PER_DB)];
    for (let y = 0; y < fresh; y++) {
      const { columns } = this.lines[y];
      for (let x = 0; x < width; x++) {
        const shade = (columns[x] - offset) * gain;
        pixels[y * width + x] = columns[x] === NOTHING ? 0 : PALETTE[shade < 0 ? 0 : shade > 255 ? 255 : shade | 0];
      }
    }
    this.#canvas.getContext("2d").putImageData(this.#image, 0, 0);
    this.#painted = { key, top: this.lines[0] };
  }
}

function isSlow(lines) {
  const [newest, oldest] = [lines[0], lines.at(-1)].map(({ rows }) => rows[0].header);
  return hasRate(newest) && newest.time - oldest.time > SLOW_SECONDS * (lines.length - 1);
}
