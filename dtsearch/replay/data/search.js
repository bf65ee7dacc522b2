// The recording that recording.py writes, as the tree at any one step.

const ROOT = 0;
const SCALE = 100;
const LOG_OF_ZERO = -9999;
const PASSES_ON = new Set([RELEVANT, OWN_OUT_OF_REACH, WORTHWHILE]); // statuses whose children are judged too

class Search {
  constructor(recording) {
    this.recording = recording;
    this.parent = recording.nodes.parent;
    this.move = recording.nodes.move;
    this.capacity = this.parent.length;
    this.lastStep = recording.sizes.length - 1;
    this.isCutShort = this.capacity - 1 < recording.report.nodes;
    this.step = -1;
    this.columns = {};
    for (const name in recording.changes) this.columns[name] = new Int32Array(this.capacity);
    this.status = new Uint8Array(this.capacity);
    this.pathWeight = new Float64Array(this.capacity);
    this.mustRise = new Uint8Array(this.capacity);
    this.subtreeSize = new Int32Array(this.capacity);
    this.depth = new Int32Array(this.capacity);
    this.finalChildren = this.parent.map(() => []);
    for (let node = 1; node < this.capacity; node++) {
      this.depth[node] = this.depth[this.parent[node]] + 1;
      this.finalChildren[this.parent[node]].push(node);
    }
  }

  seek(step) {
    step = clamp(Math.round(step), 0, this.lastStep);
    while (this.step < step) this.#apply(++this.step, 1);
    while (this.step > step) this.#apply(this.step--, -1);
    this.size = this.recording.sizes[step];
    this.#derive();
  }

  #apply(step, direction) {
    for (const [name, column] of Object.entries(this.columns)) {
      const pairs = this.recording.changes[name][step];
      for (let at = 0, node = 0; at < pairs.length; at += 2) column[(node += pairs[at])] += direction * pairs[at + 1];
    }
  }

  #derive() {
    for (let node = 1; node < this.size; node++) {
      const parent = this.parent[node];
      this.status[node] = PASSES_ON.has(this.status[parent]) ? this.columns.status[node] : PARENT_IRRELEVANT;
      // The best move matters if it falls, and any other if it rises. Each side sees that the other way up.
      const forParent = parent === ROOT ? node !== this.recording.bestChild[this.step] : Boolean(this.mustRise[parent]);
      const sameSide = this.recording.nodes.blackToMove[node] === this.recording.nodes.blackToMove[parent];
      const weight = this.columns.weightRise[node] + (forParent ? 0 : this.columns.weightExtra[node]);
      this.mustRise[node] = forParent === sameSide;
      this.pathWeight[node] = this.pathWeight[parent] + this.recording.discount ** this.depth[parent] * weight;
    }
    this.subtreeSize.fill(1);
    for (let node = this.size - 1; node > ROOT; node--) this.subtreeSize[this.parent[node]] += this.subtreeSize[node];
  }

  /** In discs, for the side that moves at the root. */
  value(node) {
    return this.columns.value[node] / SCALE;
  }

  voc(node) {
    const log = this.columns.voc[node];
    return this.status[node] === PARENT_IRRELEVANT || log === LOG_OF_ZERO ? 0 : Math.exp(log / SCALE);
  }

  batch(node) {
    return this.voc(node) ? this.columns.batch[node] : 0;
  }

  influence(node) {
    const log = this.columns.ownRise[node] + (this.mustRise[node] ? 0 : this.columns.ownExtra[node]);
    if (node === ROOT || log === LOG_OF_ZERO) return 0;
    return Math.exp((this.pathWeight[node] + this.recording.discount ** this.depth[node] * log) / SCALE);
  }

  /** The nodes with some of a measure, "voc" or "influence", highest first. */
  ranked(measure) {
    const scores = new Float64Array(this.size), nodes = [];
    for (let node = 1; node < this.size; node++) if ((scores[node] = this[measure](node))) nodes.push(node);
    // Scores are rounded, so the agent's own choice wins a tie.
    const taken = this.taken;
    return nodes.sort((a, b) => scores[b] - scores[a] || (b === taken) - (a === taken));
  }

  /** The node that the next step expands, or null at the last. */
  get taken() {
    return this.step < this.lastStep ? this.parent[this.size] : null;
  }

  children(node) {
    return this.finalChildren[node].filter((child) => child < this.size);
  }

  bestChild(node) {
    if (node === ROOT) return this.recording.bestChild[this.step];
    const side = this.colour(node) === this.colour(ROOT) ? 1 : -1;
    const isBetter = (child, best) => best === null || side * this.value(child) > side * this.value(best);
    return this.children(node).reduce((best, child) => (isBetter(child, best) ? child : best), null);
  }

  /** The nodes from the root to this one. */
  path(node) {
    return node === ROOT ? [ROOT] : [...this.path(this.parent[node]), node];
  }

  bestLine() {
    const line = [ROOT];
    for (let child; (child = this.bestChild(line.at(-1))) !== null; ) line.push(child);
    return line;
  }

  moveName(node) {
    return node === ROOT ? "root" : squareName(this.move[node]);
  }

  lineName(node) {
    return node === ROOT ? "root" : this.path(node).slice(1).map((each) => this.moveName(each)).join(" ");
  }

  colour(node) {
    return this.recording.nodes.blackToMove[node] ? "Black" : "White";
  }

  /** The squares of a node's "black" or "white" discs, or of its "legal" moves. */
  squares(node, kind) {
    const bits = BigInt(`0x${this.recording.nodes[kind].slice(16 * node, 16 * node + 16)}`);
    return [...Array(64).keys()].filter((square) => (bits >> BigInt(square)) & 1n);
  }

  /** The steps at which the best move changes, with the first. */
  turningPoints() {
    const best = this.recording.bestChild;
    return [...best.keys()].filter((step) => best[step] !== best[step - 1]);
  }
}
