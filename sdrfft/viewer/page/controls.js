// The buttons, the range's two fields, and their keys.

const element = (id) => document.getElementById(id);
const ZOOM_STEP = 1.5;
const PAN_STEP = 0.1;
const KEYS = {
  " ": "pause", h: "hold", c: "clear", p: "markers", a: "auto", Escape: "mean", "[": "earlier", "]": "later",
  "+": "zoom-in", "=": "zoom-in", ArrowUp: "zoom-in", "-": "zoom-out", ArrowDown: "zoom-out",
  0: "zoom-all", Home: "zoom-all", ArrowLeft: "pan-left", ArrowRight: "pan-right",
};

/** `commands` has an action for each button that the plot cannot serve itself. */
export function wireControls(plot, commands, changed) {
  const { span, range } = plot;
  const actions = {
    hold: () => (plot.showHold = !plot.showHold),
    markers: () => (plot.showMarkers = !plot.showMarkers),
    auto: () => (range.automatic = !range.automatic),
    "zoom-in": () => span.zoom(ZOOM_STEP),
    "zoom-out": () => span.zoom(1 / ZOOM_STEP),
    "zoom-all": () => span.reset(),
    "pan-left": () => span.pan(-PAN_STEP),
    "pan-right": () => span.pan(PAN_STEP),
    ...commands,
  };
  const act = (name) => {
    actions[name]();
    changed();
  };

  for (const button of document.querySelectorAll("nav button")) {
    button.addEventListener("click", (event) => {
      if (event.detail) button.blur(); // after a click with the mouse, Space still pauses
      act(button.id);
    });
  }

  addEventListener("keydown", (event) => {
    const name = KEYS[event.key] ?? KEYS[event.key.toLowerCase()];
    const taken = event.target.matches(event.key === " " ? "input, button" : "input");
    if (!name || taken || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    act(name);
  });

  const fields = [element("low"), element("high")];
  for (const field of fields) {
    field.addEventListener("input", () => {
      const [low, high] = fields.map(({ valueAsNumber }) => valueAsNumber);
      const valid = high - low >= 0.1 && high - low <= 1000;
      for (const each of fields) each.setCustomValidity(valid ? "" : "The lowest level must be under the highest");
      if (valid) range.set(low, high);
      else range.automatic = false;
      changed();
    });
  }
}

export function showControls(plot, history, paused) {
  const pressed = { pause: paused, mean: !history.chosen, hold: plot.showHold, markers: plot.showMarkers, auto: plot.range.automatic };
  for (const [id, value] of Object.entries(pressed)) element(id).ariaPressed = value;
  if (!plot.range.automatic) return;
  for (const [id, value] of Object.entries(plot.range.axis)) {
    const field = element(id);
    field.setCustomValidity("");
    if (field !== document.activeElement && field.valueAsNumber !== value) field.value = value;
  }
}
