// Where the parts of the plot lie on a canvas of a given size, in CSS pixels.

const AXIS_HEIGHT = 26;

export function layout(width, height) {
  const narrow = width < 600;
  const [x, right, top, bottom] = narrow ? [50, 44, 22, 8] : [62, 58, 24, 12];
  const plotWidth = Math.max(1, Math.floor(width) - x - right);
  const free = Math.max(2, Math.floor(height) - top - AXIS_HEIGHT - bottom);
  const spectrum = { x, y: top, width: plotWidth, height: Math.ceil(free * 0.38) };
  const waterfall = { x, y: top + spectrum.height + AXIS_HEIGHT, width: plotWidth, height: free - spectrum.height };
  const scale = { ...waterfall, x: x + plotWidth + (narrow ? 4 : 8), width: narrow ? 6 : 10 };
  return { width, height, spectrum, waterfall, scale };
}

/** The height on the canvas of a level, in a box that spans `range`. */
export const levelY = (box, range, level) => box.y + (box.height * (range.high - level)) / (range.high - range.low);

export const contains = (box, { x, y }) => x >= box.x && x < box.x + box.width && y >= box.y && y < box.y + box.height;
