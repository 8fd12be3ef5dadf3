// The canvas: it draws the history as the span and the range have it, and says what lies under a point.

import { drawAges, drawColourScale, drawFrequencyAxis, drawLevelAxis, drawTimeAxis } from "./axes.js";
import { Events } from "./events.js";
import { contains, layout } from "./layout.js";
import { findPeaks } from "./peaks.js";
import { Range } from "./range.js";
import { Recording } from "./recording.js";
import { PER_DB, reduce, strongest } from "./row.js";
import { Span } from "./span.js";
import { drawFloor, drawLegend, drawMarkers, Traces } from "./spectrum.js";
import { COLOURS, FONT } from "./theme.js";
import { Waterfall } from "./waterfall.js";

const MOST_PIXEL_RATIO = 2;
const CURSOR_REACH = 3; // pixels each side, in which the readout finds the strongest bin

export class Plot {
  span = new Span();
  range = new Range();
  events = new Events();
  /** The two ends, on the canvas, of a band that is being dragged out; or null. */
  selection = null;
  showHold = false;
  showMarkers = true;
  peaks = [];
  #traces = new Traces();
  #waterfall = new Waterfall();

  constructor(canvas) {
    this.canvas = canvas;
    this.context = canvas.getContext("2d", { alpha: false });
    this.boxes = layout(canvas.clientWidth, canvas.clientHeight);
  }

  /** Whether the last frame was a stand-in, to be drawn again. */
  get stale() {
    return this.#waterfall.stale;
  }

  draw(history, ended) {
    const { context, span, range } = this;
    const ratio = this.#clear();
    const { spectrum, waterfall, scale } = this.boxes;
    this.peaks = [];
    if (!history.newest) return;

    const header = history.coarsest;
    const width = Math.round(spectrum.width * ratio);
    span.follow(history.band, history.newest.binWidth);
    const trace = reduce(history.traces, width, span);
    const hold = this.showHold ? reduce(history.holds, width, span) : null;
    const recorded = history instanceof Recording;
    const lines = recorded ? history.linesFor(waterfall.height) : history.lines;
    this.#waterfall.update(lines, span, width, waterfall.height, recorded || ended || history.full);
    range.fit(this.#waterfall.lines, Math.max(...(hold ?? trace)) / PER_DB, header.floor_db);
    this.peaks = hold && !history.chosen ? findPeaks(history.holds, hold, span) : findPeaks(history.traces, trace, span);

    drawLevelAxis(context, spectrum, range.axis, header.unit);
    drawFrequencyAxis(context, this.boxes, span, header);
    this.#traces.draw(context, spectrum, range.axis, trace, hold);
    drawFloor(context, spectrum, range.axis, header);
    if (this.showMarkers) drawMarkers(context, spectrum, range.axis, span, this.peaks);
    this.#waterfall.draw(context, waterfall, span, range.colours);
    this.events.draw(context, waterfall, span, this.#waterfall.lines, this.#waterfall.lineHeight(waterfall));
    if (this.selection) this.#drawSelection(...this.selection);
    if (recorded) drawLegend(context, spectrum, history.chosen, this.showHold);
    if (recorded) drawTimeAxis(context, waterfall, history);
    else drawAges(context, waterfall, this.#waterfall);
    drawColourScale(context, scale, range.colours);
    history.markDrawn();
  }

  /** The strongest bin near a point, in the trace or in the waterfall's line there, or null. */
  probe(history, point) {
    const { spectrum, waterfall } = this.boxes;
    const line = contains(waterfall, point) ? this.#waterfall.lineAt(waterfall, point.y) : null;
    if (!line && !contains(spectrum, point)) return null;
    const [low, high] = [-CURSOR_REACH, CURSOR_REACH].map((reach) => this.span.at(this.fraction(point.x + reach)));
    const bin = strongest(line ? line.rows : history.traces, low, high);
    const hold = this.showHold && !line ? strongest(history.holds, low, high) : null;
    return bin && { ...bin, hold, inWaterfall: Boolean(line) };
  }

  /** How far across the plot a position on the canvas is. */
  fraction(x) {
    return (x - this.boxes.spectrum.x) / this.boxes.spectrum.width;
  }

  drawCursor(x) {
    const { context, boxes } = this;
    context.save();
    Object.assign(context, { fillStyle: "#4f6078", globalCompositeOperation: "lighten" }); // it never hides a carrier
    for (const box of [boxes.spectrum, boxes.waterfall]) context.fillRect(x, box.y, 1, box.height);
    context.restore();
  }

  #drawSelection(from, to) {
    this.context.fillStyle = `${COLOURS.trace}30`;
    this.context.fillRect(from, this.boxes.spectrum.y, to - from, this.boxes.spectrum.height);
  }

  #clear() {
    const { canvas, context } = this;
    const ratio = Math.min(Math.max(devicePixelRatio, 1), MOST_PIXEL_RATIO);
    this.boxes = layout(canvas.clientWidth, canvas.clientHeight);
    const [width, height] = [this.boxes.width, this.boxes.height].map((length) => Math.round(length * ratio));
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    context.setTransform(ratio, 0, 0, ratio, 0, 0);
    Object.assign(context, { font: FONT, textBaseline: "middle", imageSmoothingEnabled: false });
    context.fillStyle = COLOURS.page;
    context.fillRect(0, 0, width, height);
    context.fillStyle = COLOURS.plot;
    for (const box of [this.boxes.spectrum, this.boxes.waterfall]) context.fillRect(box.x, box.y, box.width, box.height);
    return ratio;
  }
}
