// Wheel, drag, pinch and click on the canvas.

const CLICK_REACH = 4; // pixels: a pointer that moves further is dragging

/** `changed(point)` is called after each, with where the pointer is, or null once it has left. */
export function followGestures(plot, changed, clicked) {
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
    changed((start = point(event)));
  });

  canvas.addEventListener("pointermove", (event) => {
    if (pressed.has(event.pointerId)) {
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

  canvas.addEventListener("lostpointercapture", (event) => pressed.delete(event.pointerId));
  canvas.addEventListener("pointercancel", () => changed(null));
  // A finger leaves as it lifts, and its readout should stay to be read.
  canvas.addEventListener("pointerleave", (event) => event.pointerType === "touch" || changed(null));
  canvas.addEventListener("dblclick", (event) => {
    span.reset();
    changed(point(event));
  });
}
