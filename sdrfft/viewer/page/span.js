// The frequencies in view.

const FEWEST_BINS = 16;

export class Span {
  low = -0.5;
  high = 0.5;
  #band = { low: -0.5, high: 0.5 };
  #narrowest = 1;

  get width() {
    return this.high - this.low;
  }

  /** The frequency at a fraction of the plot's width. */
  at(fraction) {
    return this.low + fraction * this.width;
  }

  fraction(frequency) {
    return (frequency - this.low) / this.width;
  }

  /** Keep up with the stream's band. A zoom survives a retune for as long as it is still inside. */
  follow(band, binWidth) {
    this.#narrowest = FEWEST_BINS * binWidth;
    if (band.low === this.#band.low && band.high === this.#band.high) return;
    const whole = this.low === this.#band.low && this.high === this.#band.high;
    this.#band = band;
    if (whole || this.low < band.low || this.high > band.high) this.reset();
  }

  reset() {
    ({ low: this.low, high: this.high } = this.#band);
  }

  /** Magnify by `factor`, keeping the frequency at `fraction` of the width where it is. */
  zoom(factor, fraction = 0.5) {
    const width = Math.max(this.width / factor, this.#narrowest);
    this.#place(this.at(fraction) - fraction * width, width);
  }

  pan(fraction) {
    this.#place(this.at(fraction), this.width);
  }

  #place(low, width) {
    if (width >= this.#band.high - this.#band.low) return this.reset();
    this.low = Math.max(this.#band.low, Math.min(low, this.#band.high - width));
    this.high = this.low + width;
  }
}
