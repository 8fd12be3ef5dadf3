// Wheel, drag, pinch and click on the canvas.

import { contains } from "./layout.js";

const CLICK_REACH = 4; // pixels: a pointer that moves further is dragging

/** `changed(point)` is called after each, with where the pointer is, or null once it has left.
 * Where `tuning` can zoom, a drag across the spectrum chooses the band. Any other pans. */
export function followGestures(plot, tuning, changed, clicked) {
  const { canvas, span } = plot;
  const pressed = new Map(); // pointer -> x
  let start = null; // where the last press began
  const point = (event) => ({ x: event.offsetX, y: event.offsetY });

  canvas.addEventListener(
    "wheel",
    (event) => {
      event.preventDefault();
      const pixels = event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : 30;
      if (Math.abs(event.deltaX) > Math.abs(event.deltaY)) span.pan((event.deltaX * pixels) / canvas.clientWidth);
      else span.zoom(2 ** ((-event.deltaY * pixels) / 300), plot.fraction(event.offsetX));
      changed(point(event));
    },
    { passive: false },
  );

  canvas.addEventListener("pointerdown", (event) => {
    if (event.button !== 0) return;
    canvas.setPointerCapture(event.pointerId);
    pressed.set(event.pointerId, event.offsetX);
    const selects = tuning.zoomable && pressed.size === 1 && contains(plot.boxes.spectrum, point(event));
    plot.selection = selects ? [event.offsetX, event.offsetX] : null;
    changed((start = point(event)));
  });

  canvas.addEventListener("pointermove", (event) => {
    if (plot.selection) {
      const { x, width } = plot.boxes.spectrum;
      plot.selection[1] = Math.max(x, Math.min(event.offsetX, x + width));
    } else if (pressed.has(event.pointerId)) {
      const [from, to] = [pressed.get(event.pointerId), event.offsetX];
      const other = [...pressed].find(([id]) => id !== event.pointerId)?.[1];
      const apart = (x) => Math.max(Math.abs(x - other), 20);
      if (other === undefined) span.pan(plot.fraction(from) - plot.fraction(to));
      else span.zoom(apart(to) / apart(from), plot.fraction(other));
      pressed.set(event.pointerId, to);
    }
    changed(point(event));
  });

  canvas.addEventListener("click", (event) => {
    if (start && Math.hypot(event.offsetX - start.x, event.offsetY - start.y) <= CLICK_REACH) clicked(start);
  });

  canvas.addEventListener("pointerup", (event) => {
    const [from, to] = plot.selection?.sort((a, b) => a - b) ?? [0, 0];
    if (to - from > CLICK_REACH) tuning.zoom(...[from, to].map((x) => span.at(plot.fraction(x))));
    plot.selection = null;
    changed(point(event));
  });

  canvas.addEventListener("lostpointercapture", (event) => {
    pressed.delete(event.pointerId);
    plot.selection = null;
  });
  canvas.addEventListener("pointercancel", () => changed(null));
  // A finger leaves as it lifts, and its readout should stay to be read.
  canvas.addEventListener("pointerleave", (event) => event.pointerType === "touch" || changed(null));
  canvas.addEventListener("dblclick", (event) => {
    span.reset();
    changed(point(event));
  });
}
