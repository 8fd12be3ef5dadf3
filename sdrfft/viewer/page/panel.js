// The page's text. Whatever comes from the feed is set as `textContent`, and so stays text.

import { PEAK_COUNT } from "./peaks.js";
import { LOSSES } from "./row.js";
import { binFrequency, count, date, fixed, hasRate, level, moment, shortFrequency } from "./units.js";

const element = (id) => document.getElementById(id);
const RECENT_MS = 2000; // for this long, a count that grew is lit
const STATES = {
  connecting: () => ["Connecting"],
  waiting: ({ endpoint }) => ["Waiting", `Waiting for spectra from ${endpoint}`],
  refused: ({ endpoint }) => ["Refused", `The handshake with ${endpoint} failed. Check that it is a feed, and its keys.`],
  live: () => ["Live"],
  reading: () => ["Reading"],
  ended: () => ["Stream ended"],
  lost: ({ endpoint }) => ["Feed lost", `The link to the feed at ${endpoint} is lost. Reconnecting…`],
  over: () => ["Stream ended · link lost"],
  offline: () => ["Link lost", "The link to the server is lost. Reconnecting…"],
};

function write(target, text) {
  if (target.textContent !== text) target.textContent = text;
}

const counts = new Map(); // name -> { value, grew }

function grewLately(name, value) {
  const last = counts.get(name) ?? { value, grew: -Infinity };
  const grew = value > last.value ? performance.now() : last.grew;
  counts.set(name, { value, grew });
  return performance.now() - grew < RECENT_MS;
}

export function showStatus(status, paused) {
  const [name, notice] = STATES[status.state](status);
  write(element("state"), paused ? `${name} · paused` : name);
  element("state").dataset.state = status.state;
  write(element("notice"), notice ?? "");
  element("notice").hidden = !notice;
  const title = status.recording?.name ?? "";
  write(element("name"), title);
  element("name").hidden = !title;
  document.title = title ? `${title} · sdrfft` : "sdrfft";
  document.body.classList.toggle("recording", Boolean(status.recording));
  for (const loss of LOSSES) {
    const total = status.totals?.[loss] ?? 0;
    write(element(loss), count(total));
    element(loss).classList.toggle("now", grewLately(loss, total));
  }
  showNodes(status.nodes ?? []);
}

function showNodes(nodes) {
  const list = element("nodes");
  const total = nodes.reduce((sum, [, partials]) => sum + partials, 0);
  while (list.children.length > nodes.length) list.lastChild.remove();
  while (list.children.length < nodes.length) {
    list.appendChild(document.createElement("li")).append(...["span", "span", "div"].map((tag) => document.createElement(tag)));
  }
  nodes.forEach(([name, partials], index) => {
    const item = list.children[index];
    const share = fixed(total ? (100 * partials) / total : 0, 1);
    write(item.children[0], name);
    write(item.children[1], `${share}%`);
    item.style.setProperty("--share", `${share}%`);
    item.title = `${count(partials)} partial DFTs`;
    item.classList.toggle("now", grewLately(`node ${name}`, partials));
  });
}

export function describe(history) {
  if (!history.newest) return "";
  const { header, binWidth } = history.newest;
  const { low, high } = history.band;
  const parts = [`N = ${header.size}`, `${count(header.frames)} averaged`];
  if (history.about?.began) parts.push(date(history.about.began));
  const join = (items) => items.map((item) => item.replaceAll(" ", "\u00a0")).join(" · "); // wraps between items only
  if (!hasRate(header)) return join(["Sample rate unknown", ...parts]);
  const short = (frequency, digits) => shortFrequency(frequency, header, digits);
  const resolution = `${short(binWidth, 3)}/bin`;
  const hops = history.traces.length;
  if (hops > 1) return join([`${short(low, 5)} to ${short(high, 5)}`, `${hops} hops`, parts[1], resolution]);
  const rate = short(header.sample_rate).replace("Hz", "S/s");
  return join([header.real ? "Real input" : short(header.center_freq), rate, ...parts, resolution]);
}

export function showSpectrum(history) {
  const header = history.coarsest;
  write(element("tuning"), describe(history));
  write(element("precision"), header ? `${header.precision} bits` : "–");
  write(element("floor"), header ? level(header.floor_db, header) : "–");
  write(element("spur"), header ? level(header.spur_db, header) : "–");
  showBands(history.traces.flatMap(({ header }) => (header.bands ?? []).map((band) => [...band, header.bands_unit])));
}

function showBands(bands) {
  const list = element("bands");
  element("measured").hidden = !bands.length;
  while (list.children.length > 2 * bands.length) list.lastChild.remove();
  while (list.children.length < 2 * bands.length) list.append(document.createElement("dt"), document.createElement("dd"));
  bands.forEach(([name, decibels, unit], index) => {
    write(list.children[2 * index], name);
    write(list.children[2 * index + 1], level(decibels, { unit }));
  });
}

export function showPeaks(peaks) {
  const table = element("peaks");
  for (let index = 0; index < PEAK_COUNT; index++) {
    const peak = peaks[index];
    const row = table.rows[index] ?? table.insertRow();
    const texts = peak ? [`${index + 1}`, binFrequency(peak.frequency, peak.row), level(peak.level, peak.row.header)] : ["", "", ""];
    texts.forEach((text, cell) => write(row.cells[cell] ?? row.insertCell(), text));
  }
}

/** Put the readout of `bin` beside `point`, on the side that has room. */
export function showCursor(bin, point, { width, height }) {
  const cursor = element("cursor");
  cursor.hidden = !bin;
  if (!bin) return;
  const { header } = bin.row;
  const lines = [binFrequency(bin.frequency, bin.row), level(bin.level, header)];
  if (bin.hold) lines.push(`${level(bin.hold.level, header)} max`);
  lines.push(header.mean ? "mean" : moment(header), ...LOSSES.filter((loss) => header[loss]).map((loss) => `${count(header[loss])} ${loss}`));
  write(cursor, lines.join("\n"));
  const beside = (at, length) => (at > length / 2 ? "calc(-100% - 14px)" : "14px");
  const translate = `${beside(point.x, width)} ${beside(point.y, height)}`;
  Object.assign(cursor.style, { left: `${point.x}px`, top: `${point.y}px`, translate });
}
