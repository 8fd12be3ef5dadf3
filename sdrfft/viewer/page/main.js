// Ties the link, the history, the plot and the controls together, and draws a frame when something has changed.

import { showControls, wireControls } from "./controls.js";
import { followGestures } from "./gestures.js";
import { History } from "./history.js";
import { Link } from "./link.js";
import { describe, showCursor, showPeaks, showSpectrum, showStatus } from "./panel.js";
import { Plot } from "./plot.js";
import { Recording } from "./recording.js";
import { saveCsv, savePng } from "./save.js";
import { Tuning } from "./tuning.js";

const TEXT_INTERVAL_MS = 200; // numbers that change faster cannot be read

const plot = new Plot(document.getElementById("plot"));
const tuning = new Tuning();
let history = new History();
let status = { state: "connecting" };
let pointer = null;
let paused = false;
let pending = { restart: false, rows: [] }; // what arrived after Pause was pressed
let frame = 0;
let textTimer = 0;

const ended = () => status.state === "ended" || status.state === "over";

function receive(news, rows, first) {
  // A new link brings the server's history with it. One with nothing to show leaves the old picture up.
  if (first || news.stream !== status.stream) pending = { restart: true, rows: [] };
  pending.rows.push(...rows);
  if (news.recording && !status.recording) [plot.showHold, link.paused, paused] = [true, false, false];
  status = news;
  plot.events.take(news, first);
  tuning.show(news.tuning);
  takePending();
  if (paused) showTextSoon();
  else redraw();
}

function takePending() {
  if (paused || !pending.rows.length) return;
  if (status.recording) history = new Recording(status.recording, pending.rows);
  else {
    if (pending.restart) history = new History();
    for (const row of pending.rows) history.add(row);
    if (pending.restart) history.dropMerged();
  }
  pending = { restart: false, rows: [] };
}

function draw() {
  plot.draw(history, ended());
  const bin = pointer && plot.probe(history, pointer);
  if (bin) plot.drawCursor(Math.floor(pointer.x));
  showCursor(bin, pointer, plot.boxes);
  showPeaks(plot.peaks); // with their markers, and so not with the other text
  showTextSoon();
  if (plot.stale) redraw();
}

function redraw() {
  frame ||= requestAnimationFrame(() => {
    frame = 0;
    draw();
  });
}

function showTextSoon() {
  textTimer ||= setTimeout(() => {
    textTimer = 0;
    showStatus(status, paused);
    showSpectrum(history);
    plot.events.show(history.newest?.header);
    showControls(plot, history, paused);
  }, TEXT_INTERVAL_MS);
}

const link = new Link(receive, () => {
  status = { ...status, state: ended() ? "over" : "offline" };
  showTextSoon();
});

function choose(row) {
  if (history instanceof Recording) history.chosen = row;
  redraw();
}

const commands = {
  pause() {
    link.paused = paused = !paused && !status.recording;
    takePending();
  },
  mean: () => choose(null),
  earlier: () => history.step?.(-1),
  later: () => history.step?.(1),
  clear: () => history.clearHold(),
  "save-png"() {
    plot.draw(history, ended());
    savePng(plot, describe(history));
  },
  "save-csv": () => saveCsv(history, plot.span),
};

wireControls(plot, commands, () => {
  showControls(plot, history, paused);
  redraw();
});
followGestures(
  plot,
  tuning,
  (point) => {
    pointer = point;
    redraw();
  },
  (point) => {
    const bin = plot.probe(history, point);
    if (bin?.inWaterfall) choose(bin.row);
  },
);
new ResizeObserver(redraw).observe(plot.canvas);
