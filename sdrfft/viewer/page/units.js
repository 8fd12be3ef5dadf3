// Numbers as text, and round values for axes.

const FIRST_UNIX_TIME = 1e8; // a smaller time is seconds into the stream
const SECONDS = [[3600, " h"], [60, " min"], [1, " s"], [1e-3, " ms"]];
const SAMPLES = [[1e9, " GS"], [1e6, " MS"], [1e3, " kS"], [1, " S"]];

/** Without a sample rate, frequencies are fractions of it, and times are counts of samples. */
export const hasRate = (header) => header.source_rate !== 1;

export function fixed(value, decimals) {
  const text = value.toFixed(Math.max(0, Math.min(decimals, 12)));
  return Number(text) === 0 ? text.replace("-", "") : text.replace("-", "−");
}

/** The decimals that tell apart values `step` apart. */
export const decimalsFor = (step) => Math.ceil(-Math.log10(step) - 1e-9);

export const count = (value) => value.toLocaleString("en-US");

export function frequencyUnit(header, largest) {
  if (!hasRate(header)) return { scale: 1, name: "× rate" };
  if (largest >= 1e6) return { scale: 1e6, name: "MHz" };
  return largest >= 1e3 ? { scale: 1e3, name: "kHz" } : { scale: 1, name: "Hz" };
}

/** A bin's frequency, with as many decimals as the row's bins call for. */
export function binFrequency(frequency, row) {
  const { scale, name } = frequencyUnit(row.header, Math.max(-row.low, row.high));
  return `${fixed(frequency / scale, decimalsFor(row.binWidth / scale / 2))} ${name}`;
}

export function shortFrequency(frequency, header, digits = 10) {
  const { scale, name } = frequencyUnit(header, Math.abs(frequency));
  return `${String(Number((frequency / scale).toPrecision(digits))).replace("-", "−")} ${name}`;
}

export const level = (decibels, header) => `${fixed(decibels, 1)} ${header.unit}`;

export function moment(header) {
  if (!hasRate(header)) return `sample ${count(header.first_sample)}`;
  const date = new Date(header.time * 1000);
  if (header.time < FIRST_UNIX_TIME || Number.isNaN(date.getTime())) {
    return `${fixed(header.time, Math.max(3, decimalsFor(header.step ?? 1)))} s`;
  }
  return `${date.toISOString().slice(-13, -1)} UTC`;
}

export function date(time) {
  const day = new Date(time * 1000);
  return Number.isNaN(day.getTime()) ? "" : `${day.toISOString().slice(0, -5).replace("T", " ")} UTC`;
}

/** The size and the name of the unit that suits a length of time. */
export function timeUnit(header, length) {
  const units = hasRate(header) ? SECONDS : SAMPLES;
  return units.find(([size]) => Math.abs(length) >= size) ?? units.at(-1);
}

/** How long before `newest` a row began. */
export function age(header, newest) {
  const value = newest.time - header.time;
  const [scale, name] = timeUnit(header, value);
  return fixed(-value / scale, Math.abs(value) < 10 * scale ? 1 : 0) + name;
}

/** At most about `most` round values from `low` to `high`. */
export function ticks(low, high, most) {
  const rough = (high - low) / Math.max(most, 1);
  const decade = 10 ** Math.floor(Math.log10(rough));
  const step = decade * ([1, 2, 5].find((multiple) => multiple * decade >= rough) ?? 10);
  const first = Math.ceil(low / step);
  const length = Math.min(Math.floor(high / step) - first + 1, 100);
  return { step, values: Array.from({ length }, (_, index) => (first + index) * step) };
}
