// With --tunable: the fields that change the running stream. They show what it has accepted.

const element = (id) => document.getElementById(id);
const SCALES = [[1e9, "G"], [1e6, "M"], [1e3, "k"], [1, ""]];

/** As a flag takes it. */
function typed(frequency) {
  const [scale, suffix] = SCALES.find(([size]) => Math.abs(frequency) >= size) ?? SCALES.at(-1);
  return Number((frequency / scale).toPrecision(12)) + suffix;
}

const gainText = (gain) => (typeof gain === "number" ? `${gain}` : Object.entries(gain ?? {}).map((stage) => stage.join("=")).join() || "auto");

export class Tuning {
  #state = null;
  #fields = [...element("tuner").querySelectorAll("input")];

  constructor() {
    for (const field of this.#fields) field.addEventListener("change", () => this.#send({ [field.name]: field.value }));
    element("unzoom").addEventListener("click", () => this.#send({ zoom: "" }));
  }

  get zoomable() {
    return Boolean(this.#state) && !this.#state.fixed.zoom;
  }

  /** Zoom to a band that was dragged out, with no more digits than a drag can mean. */
  zoom(low, high) {
    const step = 10 ** Math.floor(Math.log10((high - low) / 100));
    this.#send({ zoom: `${typed(Math.ceil(low / step) * step)}:${typed(Math.floor(high / step) * step)}` });
  }

  show(state = null) {
    if (JSON.stringify(state) === JSON.stringify(this.#state)) return;
    this.#state = state;
    element("tuner").hidden = !state;
    if (state) this.#fill();
  }

  #fill() {
    const { center_freq: centre, gain, size, zoom, fixed } = this.#state;
    const texts = { center_freq: centre === null ? "" : typed(centre), gain: gainText(gain), size, zoom: zoom?.map(typed).join(":") ?? "" };
    for (const field of this.#fields) {
      Object.assign(field, { value: texts[field.name], disabled: field.name in fixed, title: fixed[field.name] ?? "" });
    }
    element("unzoom").disabled = !zoom || !this.zoomable;
  }

  async #send(command) {
    let answer;
    try {
      const response = await fetch("tune", { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(command) });
      answer = response.ok ? await response.json() : { refused: await response.text() };
    } catch {
      answer = { refused: "the server cannot be reached" };
    }
    const { accepted, refused } = answer;
    this.#state = accepted ?? this.#state;
    this.#fill();
    const radio = accepted && ("center_freq" in command || "gain" in command);
    const verdict = radio && !accepted.confirmed ? "Sent to the radio, which confirms nothing" : "Accepted";
    element("answer").textContent = refused ? `Refused: ${refused}` : [verdict, ...(radio ? accepted.remarks : [])].join(": ");
    element("answer").classList.toggle("refused", Boolean(refused));
  }
}
