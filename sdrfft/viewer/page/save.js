// Save as PNG and as CSV.

import { label } from "./axes.js";
import { NOTHING, PER_DB } from "./row.js";
import { hasRate } from "./units.js";

const LEGEND_WIDTH = 180; // pixels, at the left of the same line

function download(blob, extension) {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(blob);
  link.download = `sdrfft-${new Date().toISOString().replace(/[-:]|\.\d+/g, "")}.${extension}`;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}

/** The canvas as it is, with a caption that the next frame wipes. */
export function savePng({ canvas, context, boxes: { spectrum } }, caption) {
  if (context.measureText(caption).width < spectrum.width - LEGEND_WIDTH) {
    label(context, caption, spectrum.x + spectrum.width, spectrum.y - 14, "right");
  }
  canvas.toBlob((blob) => download(blob, "png"));
}

/** Every bin in view, of the trace and of the max hold. */
export function saveCsv(history, span) {
  if (!history.newest) return;
  const { header } = history.newest;
  const unit = header.unit.toLowerCase().replace("/", "_per_").replace(/\W/g, "");
  const { traces, holds } = history;
  const bins = [];
  traces.forEach((trace, index) => {
    for (let bin = trace.binFrom(span.low), end = trace.binFrom(span.high); bin < end; bin++) {
      if (trace.levels[bin] === NOTHING) continue;
      bins.push([trace.frequency(bin), trace.levels[bin] / PER_DB, holds[index].levels[bin] / PER_DB]);
    }
  });
  const names = [hasRate(header) ? "frequency_hz" : "frequency_fraction", `power_${unit}`, `max_hold_${unit}`];
  const lines = [names, ...bins.sort(([a], [b]) => a - b)].map((values) => `${values.join(",")}\n`);
  download(new Blob([lines.join("")], { type: "text/csv" }), "csv");
}
