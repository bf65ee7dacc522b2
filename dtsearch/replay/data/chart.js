// The best VOC and the top influence at each step, on a log scale, over a strip of the best moves.

const CHART_PADDING = { left: 58, right: 104, top: 8 };
const ZERO_GAP = 14, STRIP_HEIGHT = 17, LABEL_HEIGHT = 13, SLIDER_THUMB = 16;
const MOST_DECADES = 6;
const SERIES = { influence: "top influence", voc: "best VOC" };

class Chart {
  constructor(search, onSeek) {
    this.search = search;
    this.svg = byId("chart");
    const seek = (event) => {
      const share = (event.clientX - this.svg.getBoundingClientRect().left - CHART_PADDING.left) / this.width;
      if (event.buttons & 1) onSeek(share * search.lastStep);
    };
    this.svg.addEventListener("pointermove", seek);
    this.svg.addEventListener("pointerdown", (event) => {
      this.svg.setPointerCapture(event.pointerId);
      seek(event);
    });
  }

  #x(step) {
    return CHART_PADDING.left + (this.width * step) / Math.max(this.search.lastStep, 1);
  }

  #y(value) {
    if (!value) return this.zeroLine;
    const share = clamp((this.high - Math.log10(value)) / (this.high - this.low), 0, 1);
    return CHART_PADDING.top + share * (this.zeroLine - ZERO_GAP - CHART_PADDING.top);
  }

  /** Draw all that does not depend on the step. */
  layOut() {
    const { recording } = this.search;
    this.width = this.svg.clientWidth - CHART_PADDING.left - CHART_PADDING.right;
    this.zeroLine = this.svg.clientHeight - STRIP_HEIGHT - 9;
    const logs = (values) => values.filter(Boolean).map(Math.log10);
    const limits = logs([recording.cost, recording.bar]), all = [...logs(recording.vocTop), ...logs(recording.influenceTop), ...limits];
    this.high = Math.ceil(2 * Math.max(Math.log10(recording.unit) - 1, ...all)) / 2;
    this.low = Math.min(Math.max(Math.min(...all), this.high - MOST_DECADES), ...limits, this.high - 2) - 0.1;
    this.moving = shape("g");
    this.svg.replaceChildren(...this.#axis(), ...this.#strip(), ...this.#series(), this.moving, ...this.#limits(), ...this.#labels());
    const slider = byId("slider").style;
    Object.assign(slider, { marginLeft: `${CHART_PADDING.left - SLIDER_THUMB / 2}px`, width: `${this.width + SLIDER_THUMB}px` });
  }

  #across(value, name) {
    return shape("line", { x1: CHART_PADDING.left, x2: CHART_PADDING.left + this.width, y1: this.#y(value), y2: this.#y(value), class: name });
  }

  #axis() {
    const ticks = [0], stride = Math.ceil((this.high - this.low) / 7);
    for (let power = Math.ceil(this.low); power <= this.high; power += stride) ticks.push(Number(`1e${power}`));
    const label = (text, y) => shape("text", { x: CHART_PADDING.left - 7, y, "text-anchor": "end" }, text);
    return [
      ...ticks.flatMap((value) => [this.#across(value, "grid"), label(small(value), this.#y(value))]),
      label("best", this.zeroLine + 8 + STRIP_HEIGHT / 2),
    ];
  }

  #strip() {
    const { search } = this;
    const starts = search.turningPoints(), best = search.recording.bestChild, y = this.zeroLine + 8;
    return starts.flatMap((start, index) => {
      const x = this.#x(start), width = Math.max(this.#x(starts[index + 1] ?? (search.lastStep || 1)) - x, 3);
      const band = shape("rect", { x, y, width, height: STRIP_HEIGHT, rx: 3, class: best[start] === best.at(-1) ? "lead final" : "lead" });
      const name = shape("text", { x: x + width / 2, y: y + STRIP_HEIGHT / 2, class: "lead-name" }, search.moveName(best[start]));
      return width > 5 + 6.5 * search.moveName(best[start]).length ? [band, name] : [band];
    });
  }

  #series() {
    const { recording, lastStep } = this.search;
    return Object.keys(SERIES).map((measure) => {
      const points = recording[`${measure}Top`].map((value, step) => `${this.#x(step).toFixed(1)},${this.#y(value).toFixed(1)}`);
      const classes = `${lastStep > this.width / 3 ? "dense" : ""} ${measure === (recording.ranksBy ?? measure) ? "" : "minor"}`;
      return shape("polyline", { points: points.join(" "), class: `series ${measure} ${classes}` });
    });
  }

  #limits() {
    const { cost, bar } = this.search.recording;
    return [[cost, "cost"], [bar, "influence-bar"]].filter(([value]) => value).map(([value, name]) => this.#across(value, `limit ${name}`));
  }

  /** Each line's name at its right end, moved just enough that none overlap. */
  #labels() {
    const { recording } = this.search;
    const labels = Object.entries(SERIES).map(([name, text]) => ({ name, text, y: this.#y(recording[`${name}Top`].at(-1)) }));
    if (recording.cost) labels.push({ name: "cost", text: `cost ${small(recording.cost)}`, y: this.#y(recording.cost) });
    if (recording.bar) labels.push({ name: "influence-bar", text: `its bar ${small(recording.bar)}`, y: this.#y(recording.bar) });
    let free = -Infinity;
    return labels.sort((a, b) => a.y - b.y).map(({ name, text, y }) => {
      free = Math.max(y, free + LABEL_HEIGHT);
      return shape("text", { x: CHART_PADDING.left + this.width + 10, y: free, class: `label ${name}` }, text);
    });
  }

  show() {
    const { step, recording } = this.search;
    const x = this.#x(step), height = this.svg.clientHeight;
    this.moving.replaceChildren(
      shape("rect", { x, y: 0, width: this.#x(this.search.lastStep) - x, height, class: "future" }),
      shape("line", { x1: x, x2: x, y1: 0, y2: height, class: "cursor" }),
      ...Object.keys(SERIES).map((measure) => shape("circle", { cx: x, cy: this.#y(recording[`${measure}Top`][step]), r: 4, class: measure })),
    );
  }
}
