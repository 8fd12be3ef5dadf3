// The upper plot: the trace, the max hold, the rounding floor and the peak markers.

import { label } from "./axes.js";
import { levelY } from "./layout.js";
import { NOTHING, PER_DB } from "./row.js";
import { COLOURS } from "./theme.js";
import { level, moment } from "./units.js";

export class Traces {
  #canvas = document.createElement("canvas");
  #image = null;

  /**
   * Draw reduced columns, one to a device pixel. They are set as pixels, since stroking a path of noise with
   * thousands of turns takes most of a frame's time where there is no graphics card.
   */
  draw(context, box, range, trace, hold) {
    const width = trace.length;
    const height = Math.max(1, Math.round((box.height * width) / box.width));
    if (this.#image?.width !== width || this.#image.height !== height) {
      Object.assign(this.#canvas, { width, height });
      this.#image = new ImageData(width, height);
    }
    const pixels = new Uint32Array(this.#image.data.buffer);
    const heights = (columns) =>
      Float32Array.from(columns, (value) => (value === NOTHING ? NaN : levelY({ y: 0, height }, range, value / PER_DB)));
    const thickness = Math.max(1, Math.round(width / box.width));
    const traceHeights = heights(trace);
    shade(pixels, traceHeights, COLOURS.trace);
    if (hold) stroke(pixels, heights(hold), thickness, pixel(COLOURS.hold, 255));
    stroke(pixels, traceHeights, thickness, pixel(COLOURS.trace, 255));
    this.#canvas.getContext("2d").putImageData(this.#image, 0, 0);
    context.drawImage(this.#canvas, box.x, box.y, box.width, box.height);
  }
}

function pixel(colour, alpha) {
  const channels = [1, 3, 5].map((at) => parseInt(colour.slice(at, at + 2), 16));
  return new Uint32Array(Uint8Array.of(...channels, alpha).buffer)[0];
}

function shade(pixels, heights, colour) {
  const width = heights.length;
  const height = pixels.length / width;
  for (let y = 0; y < height; y++) {
    const value = pixel(colour, 110 - (95 * y) / height);
    for (let x = 0; x < width; x++) pixels[y * width + x] = y > heights[x] ? value : 0;
  }
}

/** Each column runs from its own height to half-way to each neighbour's. */
function stroke(pixels, heights, thickness, value) {
  const width = heights.length;
  const height = pixels.length / width;
  for (let x = 0; x < width; x++) {
    const own = heights[x];
    const [before, after] = [x - 1, x + 1].map((at) => (Number.isFinite(heights[at]) ? (own + heights[at]) / 2 : own));
    const end = Math.min(height, Math.floor(Math.max(own, before, after)) + thickness);
    for (let y = Math.max(0, Math.floor(Math.min(own, before, after))); y < end; y++) {
      for (let at = x; at < Math.min(x + thickness, width); at++) pixels[y * width + at] = value;
    }
  }
}

/** The line where the arithmetic ends. Off the scale, only its label remains, with an arrow. */
export function drawFloor(context, box, range, header) {
  const y = Math.floor(levelY(box, range, header.floor_db));
  const arrow = y < box.y ? "↑ " : y > box.y + box.height ? "↓ " : "";
  context.fillStyle = COLOURS.floor;
  if (!arrow) for (let x = 0; x < box.width - 6; x += 10) context.fillRect(box.x + x, y, 6, 1);
  const text = `${arrow}rounding floor ${level(header.floor_db, header)}`;
  const textY = Math.max(box.y + 10, Math.min(y, box.y + box.height) - 9);
  label(context, text, box.x + box.width - 6, textY, "right", COLOURS.floor);
}

/** What a recording's two traces are. */
export function drawLegend(context, box, chosen, showHold) {
  const name = chosen ? `— row at ${moment(chosen.header)}` : "— mean";
  label(context, name, box.x + 8, box.y - 14, "left", COLOURS.trace);
  if (showHold) label(context, "— peak", box.x + 20 + context.measureText(name).width, box.y - 14, "left", COLOURS.hold);
}

export function drawMarkers(context, box, range, span, peaks) {
  peaks.forEach((peak, index) => {
    const x = box.x + span.fraction(peak.frequency) * box.width;
    const y = Math.max(box.y, levelY(box, range, peak.level)) - 3;
    if (y > box.y + box.height) return;
    label(context, index + 1, x, y - 13, "center", COLOURS.text);
    context.beginPath();
    context.moveTo(x, y);
    context.lineTo(x - 4, y - 6);
    context.lineTo(x + 4, y - 6);
    context.fill();
  });
}
