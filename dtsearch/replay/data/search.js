// The recording that recording.py writes, as the tree at any one step.

const ROOT = 0, CHANCE = -1;
const SCALE = 100;
const LOG_OF_ZERO = -9999;
const PASSES_ON = new Set([RELEVANT, OWN_OUT_OF_REACH, WORTHWHILE]); // statuses whose children are judged too

class Search {
  constructor(recording) {
    this.recording = recording;
    this.parent = recording.nodes.parent;
    this.player = recording.nodes.player;
    this.free = new Set(recording.free);
    this.between = recording.moveNames.some((name) => name.includes(" ")) ? "; " : " ";
    this.knownStates = new Map();
    this.capacity = this.parent.length;
    this.lastStep = recording.sizes.length - 1;
    this.isCutShort = recording.nodesHeld < recording.report.nodes + (recording.report.copies ?? 0);
    this.step = -1;
    this.columns = {};
    for (const name in recording.changes) this.columns[name] = new Float64Array(this.capacity);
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
      const sameSide = this.player[node] === this.player[parent];
      const weight = this.columns.weightRise[node] + (forParent ? 0 : this.columns.weightExtra[node]);
      this.mustRise[node] = forParent === sameSide;
      this.pathWeight[node] = this.pathWeight[parent] + this.recording.discount ** this.depth[parent] * weight;
    }
    this.subtreeSize.fill(1);
    for (const node of this.free) this.subtreeSize[node] = 0;
    for (let node = this.size - 1; node > ROOT; node--) this.subtreeSize[this.parent[node]] += this.subtreeSize[node];
  }

  /** In the game's units, for the side that moves at the root. */
  value(node) {
    return this.columns.value[node] / 10 ** this.recording.decimals;
  }

  /** The value as text, with all its decimals or with some fewer. */
  valueText(node, fewer = 0) {
    return signed(this.value(node), Math.max(this.recording.decimals - fewer, 0));
  }

  /** The value in two digits or so, to fit a square. */
  brief(node) {
    return this.valueText(node, Math.abs(this.columns.value[node]) < 995 ? 1 : 2);
  }

  voc(node) {
    const log = this.columns.voc[node];
    return this.status[node] === PARENT_IRRELEVANT || log === LOG_OF_ZERO ? 0 : this.recording.unit * Math.exp(log / SCALE);
  }

  batch(node) {
    return this.voc(node) ? this.columns.batch[node] : 0;
  }

  influence(node) {
    const log = this.columns.ownRise[node] + (this.mustRise[node] ? 0 : this.columns.ownExtra[node]);
    if (node === ROOT || log === LOG_OF_ZERO) return 0;
    return this.recording.unit * Math.exp((this.pathWeight[node] + this.recording.discount ** this.depth[node] * log) / SCALE);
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

  /** A node's children, from the best for its mover, or from the likeliest. */
  bestFirst(node) {
    if (this.isChance(node)) return this.children(node);
    const side = this.player[node] === this.player[ROOT] ? 1 : -1, best = this.recording.bestChild[this.step];
    return this.children(node).sort((a, b) => side * (this.value(b) - this.value(a)) || (b === best) - (a === best));
  }

  bestChild(node) {
    return this.bestFirst(node)[0] ?? null;
  }

  isChance(node) {
    return this.recording.nodes.mover[node] === CHANCE;
  }

  /** Of the outcome that led to a node, or null after a player's move. */
  probability(node) {
    return node !== ROOT && this.isChance(this.parent[node]) ? this.recording.nodes.probability[node] : null;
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
    return this.recording.moveNames[this.recording.nodes.move[node]];
  }

  /** The moves from the root to a node. With `most`, a longer line loses its middle. */
  lineName(node, most = Infinity) {
    const moves = this.path(node).slice(node === ROOT ? 0 : 1).map((each) => this.moveName(each));
    return (moves.length > most ? [moves[0], "…", ...moves.slice(2 - most)] : moves).join(this.between);
  }

  side(node) {
    return this.isChance(node) ? "chance" : this.recording.sideNames[this.player[node]];
  }

  /** A node's state: its pieces of text, or its shapes. */
  pieces(node) {
    return this.#state(node).map((place) => this.recording.pieces[place]);
  }

  #state(node) {
    if (!this.knownStates.has(node)) {
      const edit = this.recording.nodes.state[node], before = node === ROOT ? [] : this.#state(this.parent[node]), state = [];
      for (let at = 0; at < edit.length; at++) {
        if (edit[at] >= 0) state.push(edit[at]);
        else state.push(...before.slice(edit[at + 1], edit[at + 1] - edit[at++]));
      }
      this.knownStates.set(node, state);
    }
    return this.knownStates.get(node);
  }

  /** The steps at which the best move changes, with the first. */
  turningPoints() {
    const best = this.recording.bestChild;
    return [...best.keys()].filter((step) => best[step] !== best[step - 1]);
  }
}
