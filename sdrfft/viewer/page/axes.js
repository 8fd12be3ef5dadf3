// Grids, labels and the colour scale.

import { levelY } from "./layout.js";
import { COLOURS, STOPS } from "./theme.js";
import { age, decimalsFor, fixed, frequencyUnit, ticks, timeUnit } from "./units.js";

const TIME_SPACING = 70; // pixels between labels

export function label(context, text, x, y, align, colour = COLOURS.faint, maxWidth = undefined) {
  context.fillStyle = colour;
  context.textAlign = align;
  context.fillText(text, x, y, maxWidth);
}

/** The one axis that the spectrum and the waterfall share, between them. */
export function drawFrequencyAxis(context, { spectrum: box, waterfall, width }, span, header) {
  const unit = frequencyUnit(header, Math.max(-span.low, span.high));
  const text = (value, step) => fixed(value / unit.scale, decimalsFor(step / unit.scale));
  const room = context.measureText(text(-span.low > span.high / 10 ? span.low : span.high, span.width / 5)).width + 18;
  const { step, values } = ticks(span.low, span.high, box.width / Math.max(room, box.width / 16));
  const middle = (box.y + box.height + waterfall.y) / 2;
  const unitStart = width - 6 - context.measureText(unit.name).width;
  for (const value of values) {
    const x = Math.floor(box.x + span.fraction(value) * box.width);
    context.fillStyle = COLOURS.grid;
    context.fillRect(x, box.y, 1, box.height);
    context.fillStyle = COLOURS.faint;
    context.fillRect(x, box.y + box.height, 1, 4);
    context.fillRect(x, waterfall.y - 4, 1, 4);
    const name = text(value, step);
    if (x + context.measureText(name).width / 2 + 4 < unitStart) label(context, name, x, middle, "center", COLOURS.text);
  }
  label(context, unit.name, unitStart, middle, "left");
}

export function drawLevelAxis(context, box, range, unit) {
  for (const [text, y] of levelTicks(box, range, 28)) {
    context.fillStyle = COLOURS.grid;
    context.fillRect(box.x, y, box.width, 1);
    label(context, text, box.x - 8, y, "right");
  }
  label(context, unit, Math.max(2, box.x - 8 - context.measureText(unit).width), box.y - 14, "left");
}

/** Beside a stream's waterfall: how long ago each line began. */
export function drawAges(context, box, waterfall) {
  const newest = waterfall.lines[0].rows.at(-1).header;
  for (let y = box.y + TIME_SPACING; y < box.y + box.height - 6; y += TIME_SPACING) {
    const line = waterfall.lineAt(box, y);
    if (line) timeLabel(context, box, age(line.rows[0].header, newest), y);
  }
}

/** Beside a recording's waterfall: the time from its start. A line marks the chosen row. */
export function drawTimeAxis(context, box, { times: { low, high, step: rowStep }, chosen, coarsest }) {
  const [scale, name] = timeUnit(coarsest, high);
  const top = low - (high - low) / 100; // overlap puts the first row a little after 0, which still gets its label
  const height = (time) => box.y + (box.height * (time - low)) / (high - low);
  const { step, values } = ticks(top / scale, high / scale, (2 * box.height) / TIME_SPACING);
  for (const value of values) timeLabel(context, box, fixed(value, decimalsFor(step)) + name, height(value * scale));
  if (!chosen) return;
  const y = Math.floor(height(Math.min(chosen.header.time + rowStep / 2, high)));
  context.fillStyle = COLOURS.trace;
  for (let x = 0; x < box.width - 3; x += 12) context.fillRect(box.x + x, y, 3, 1); // dashes leave the row to be seen
}

function timeLabel(context, box, text, y) {
  label(context, text, box.x - 10, y, "right", COLOURS.faint, box.x - 11);
}

export function drawColourScale(context, box, range) {
  const gradient = context.createLinearGradient(0, box.y + box.height, 0, box.y);
  STOPS.forEach((colour, index) => gradient.addColorStop(index / (STOPS.length - 1), colour));
  context.fillStyle = gradient;
  context.fillRect(box.x, box.y, box.width, box.height);
  for (const [text, y] of levelTicks(box, range, 44)) label(context, text, box.x + box.width + 4, y, "left");
}

function levelTicks(box, range, spacing) {
  const { step, values } = ticks(range.low, range.high, box.height / spacing);
  return values.map((value) => [fixed(value, decimalsFor(step)), Math.floor(levelY(box, range, value))]);
}
