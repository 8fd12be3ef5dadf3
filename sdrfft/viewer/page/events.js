// The signals that the run has found: their outlines on the waterfall, and the list of the latest.

import { COLOURS } from "./theme.js";
import { count, fixed, moment, shortFrequency, timeUnit } from "./units.js";

const MOST = 2000; // as many as the server keeps
const LISTED = 6;
const MARGIN = 2; // pixels between a signal and its outline

export class Events {
  /** In the order in which they ended. */
  all = [];
  #total = null;
  #listed = null;

  /** A status has the stream's count of events, and those that this link has not had yet. */
  take({ events = [], event_count: total = null }, first) {
    if (!first && !events.length && total === this.#total) return;
    this.all = total ? [...(first ? [] : this.all), ...events].slice(-Math.min(total, MOST)) : [];
    this.#total = total;
  }

  /** `lines` are those of the waterfall from its top, each `lineHeight` pixels high. */
  draw(context, box, span, lines, lineHeight) {
    if (!this.all.length || !lines.length) return;
    const starts = lines.map(({ rows }) => rows[0].header.first_sample);
    const newestFirst = starts[0] > starts.at(-1);
    if (newestFirst) starts.reverse();
    context.save();
    context.beginPath();
    context.rect(box.x, box.y, box.width, box.height);
    context.clip();
    context.beginPath();
    for (const event of this.all) {
      const to = countBelow(starts, event.first_sample + event.samples);
      if (!to) continue;
      const from = countBelow(starts, starts[countBelow(starts, event.first_sample + 1) - 1] ?? -Infinity);
      const top = Math.round(box.y + (newestFirst ? starts.length - to : from) * lineHeight);
      const [left, right] = [event.low_freq, event.high_freq].map((frequency) => Math.round(box.x + span.fraction(frequency) * box.width));
      context.rect(left - MARGIN - 0.5, top - 0.5, right - left + 2 * MARGIN + 1, Math.round((to - from) * lineHeight) + 1);
    }
    Object.assign(context, { strokeStyle: COLOURS.event, lineWidth: 1 });
    context.stroke();
    context.restore();
  }

  /** `header` is that of any row of the stream. */
  show(header) {
    document.getElementById("found").hidden = this.#total === null;
    if (this.#listed === this.all || !header) return;
    this.#listed = this.all;
    document.getElementById("event-count").textContent = count(this.#total ?? 0);
    const table = document.getElementById("events");
    table.replaceChildren();
    for (const event of this.all.slice(-LISTED).reverse()) {
      const [scale, unit] = timeUnit(header, event.duration);
      const length = Number((event.duration / scale).toPrecision(2)) + unit;
      const when = moment({ ...header, ...event });
      const row = table.insertRow();
      const texts = [when.replace(/\.\d+ UTC|^sample /, ""), shortFrequency(event.peak_freq, header, 6), length, `${fixed(event.snr_db, 0)} dB`];
      for (const text of texts) row.insertCell().textContent = text;
      row.title = `${when}, ${shortFrequency(event.low_freq, header, 7)} to ${shortFrequency(event.high_freq, header, 7)}`;
    }
  }
}

/** How many of `values`, which ascend, are below `limit`. */
function countBelow(values, limit) {
  let [low, high] = [0, values.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (values[middle] < limit) low = middle + 1;
    else high = middle;
  }
  return low;
}
