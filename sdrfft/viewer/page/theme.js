// The canvas's colours: those of the style sheet, and the colour map.

const style = getComputedStyle(document.documentElement);
const NAMES = "page plot grid text faint trace hold floor clipped dropped missed unseen event".split(" ");

export const COLOURS = Object.fromEntries(NAMES.map((name) => [name, style.getPropertyValue(`--${name}`).trim()]));
export const FONT = "11px system-ui, sans-serif";

// Even steps along matplotlib's "inferno", whose lightness rises steadily with the value.
export const STOPS = [
  "#000004", "#0b0724", "#210c4a", "#3d0965", "#57106e", "#71196e", "#8a226a", "#a32c61", "#bc3754",
  "#d24644", "#e45a31", "#f1731d", "#f98e09", "#fcac11", "#f9cb35", "#f2ea69", "#fcffa4",
];

/** 256 pixels, as ImageData holds them. */
export const PALETTE = new Uint32Array(
  Uint8ClampedArray.from({ length: 256 * 4 }, (_, index) => {
    const channel = index % 4;
    if (channel === 3) return 255;
    const position = ((index >> 2) / 255) * (STOPS.length - 1);
    const stop = Math.min(Math.floor(position), STOPS.length - 2);
    const [from, to] = [stop, stop + 1].map((at) => parseInt(STOPS[at].slice(1 + 2 * channel, 3 + 2 * channel), 16));
    return from + (to - from) * (position - stop);
  }).buffer,
);
