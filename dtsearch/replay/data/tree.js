// The tree on a canvas, root at the top. Each subtree has a share of the width, which can be zoomed and dragged.

const TREE_PADDING = { side: 10, top: 14, bottom: 34 };
const SHARE_EXPONENT = 0.85; // below 1, so that small subtrees stay visible beside large ones
const LETTER_WIDTH = 7; // pixels, in a move's name
const MAX_ROW_HEIGHT = 84, MAX_ZOOM = 4096, PICK_RADIUS = 18;
const INFLUENCE_DECADES = 1.5; // how far below the top a node still shows as influential
const GLIDE_MS = 160;

class TreeView {
  constructor(search, onSelect) {
    this.search = search;
    this.canvas = byId("tree");
    this.pen = this.canvas.getContext("2d");
    [this.left, this.span, this.x, this.from] = Array.from({ length: 4 }, () => new Float64Array(search.capacity));
    this.zoom = 1;
    this.offset = 0; // the share of the tree that is off to the left
    this.shown = 0;
    this.#listen(onSelect);
  }

  show(selected, measure) {
    const { search } = this;
    const glides = Math.abs(search.size - this.shown) === 1 && !matchMedia("(prefers-reduced-motion)").matches;
    Object.assign(this, { selected, measure, glideStart: glides ? performance.now() : -Infinity });
    for (let node = 0; node < search.size; node++) this.from[node] = this.x[node < this.shown ? node : Math.max(search.parent[node], ROOT)];
    this.shown = search.size;
    this.#measure();
    this.#layOut();
    const place = (this.#centre(selected) - this.offset) * this.zoom;
    if (place < 0.02 || place > 0.98) this.#panTo(this.#centre(selected) - 0.5 / this.zoom);
    this.draw();
  }

  /** Zoom about a share of the width, by default the selected node. */
  zoomBy(factor, about = this.#centre(this.selected)) {
    const place = (about - this.offset) * this.zoom;
    this.zoom = clamp(this.zoom * factor, 1, MAX_ZOOM);
    this.#panTo(about - place / this.zoom);
    this.draw();
  }

  #panTo(offset) {
    this.offset = clamp(offset, 0, 1 - 1 / this.zoom);
  }

  #centre(node) {
    return this.left[node] + this.span[node] / 2;
  }

  #measure() {
    const { canvas } = this;
    [canvas.width, canvas.height] = [canvas.clientWidth, canvas.clientHeight].map((side) => Math.round(side * devicePixelRatio));
    this.width = canvas.clientWidth - 2 * TREE_PADDING.side;
    const rows = this.search.depth.subarray(0, this.search.size).reduce((a, b) => Math.max(a, b));
    this.rowHeight = Math.min((canvas.clientHeight - TREE_PADDING.top - TREE_PADDING.bottom) / rows, MAX_ROW_HEIGHT);
    this.colours = {};
    for (const name of ["panel", "ink", "muted", "rule", "edge", "best", "voc", "influence", "test-1", "test-2", "test-3", "test-4"]) {
      canvas.style.color = `var(--${name})`;
      this.colours[name] = getComputedStyle(canvas).color;
    }
  }

  #layOut() {
    const { size, parent } = this.search;
    const [leaves, totalShare, used] = Array.from({ length: 3 }, () => new Float64Array(size));
    for (let node = size - 1; node > ROOT; node--) {
      leaves[parent[node]] += leaves[node] ||= 1;
      totalShare[parent[node]] += leaves[node] ** SHARE_EXPONENT;
    }
    const names = this.search.children(ROOT).map((node) => this.search.moveName(node).length), rootMoves = names.length;
    const least = Math.min((LETTER_WIDTH * (Math.max(...names) + 1)) / this.width, 0.6 / rootMoves);
    this.span[ROOT] = 1;
    for (let node = 1; node < size; node++) {
      const above = parent[node], share = leaves[node] ** SHARE_EXPONENT / totalShare[above];
      this.span[node] = above === ROOT ? least + share * (1 - least * rootMoves) : share * this.span[above];
      this.left[node] = this.left[above] + used[above];
      used[above] += this.span[node];
    }
  }

  #pixelX(node) {
    return TREE_PADDING.side + (this.x[node] - this.offset) * this.zoom * this.width;
  }

  #pixelY(node) {
    return TREE_PADDING.top + this.search.depth[node] * this.rowHeight;
  }

  #room(node) {
    return this.span[node] * this.zoom * this.width;
  }

  draw() {
    const { pen, search } = this;
    const progress = clamp((performance.now() - this.glideStart) / GLIDE_MS, 0, 1);
    const visible = [], from = this.offset, to = from + 1 / this.zoom;
    for (let node = 0; node < search.size; node++) {
      this.x[node] = this.#centre(node) + (this.from[node] - this.#centre(node)) * (1 - progress) ** 2;
      const above = Math.max(search.parent[node], ROOT);
      if (this.left[above] <= to && this.left[above] + this.span[above] >= from) visible.push(node);
    }
    pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    pen.clearRect(0, 0, this.canvas.clientWidth, this.canvas.clientHeight);
    const isFaint = (node) => (this.measure === "voc" ? !PASSES_ON.has(search.status[node]) : !this.#heat(node));
    this.#drawEdges(visible.filter(isFaint), "rule", 1);
    this.#drawEdges(visible.filter((node) => !isFaint(node)), "edge", 1);
    this.#drawEdges(search.bestLine(), "best", 2.5);
    this.#drawEdges(search.path(this.selected), "ink", 1.2);
    const marks = visible.map((node) => this.#markOf(node)).sort((a, b) => a.layer - b.layer);
    for (const mark of marks) this.#drawMark(mark);
    this.#drawLabels(visible);
    if (search.taken !== null) this.#drawRing(search.taken, 13, [3, 3]);
    this.#drawRing(this.selected, 9.5, []);
    cancelAnimationFrame(this.frame);
    if (progress < 1) this.frame = requestAnimationFrame(() => this.draw());
  }

  #drawEdges(nodes, colour, width) {
    const { pen, search } = this;
    Object.assign(pen, { strokeStyle: this.colours[colour], lineWidth: width });
    for (const isOutcome of [true, false]) {
      pen.setLineDash(isOutcome ? [4, 3] : []);
      pen.beginPath();
      for (const node of nodes) {
        if (node === ROOT || search.isChance(search.parent[node]) !== isOutcome) continue;
        pen.moveTo(this.#pixelX(search.parent[node]), this.#pixelY(search.parent[node]));
        pen.lineTo(this.#pixelX(node), this.#pixelY(node));
      }
      pen.stroke();
    }
  }

  /** From 0, for a node far below the top influence, to 1. */
  #heat(node) {
    const share = this.search.influence(node) / this.search.recording.influenceTop[this.search.step];
    return share ? clamp(1 + Math.log10(share) / INFLUENCE_DECADES, 0, 1) : 0;
  }

  #markOf(node) {
    const { search } = this;
    const radius = clamp(Math.min(this.#room(node) * 0.42, this.rowHeight / 7), 1.5, 4.2), status = search.status[node];
    if (node === ROOT) return { node, colour: "ink", radius: 4.5, layer: 9 };
    if (this.measure === "influence") {
      const heat = this.#heat(node);
      if (!heat) return { node, colour: "test-1", radius: radius * 0.7, layer: 0 };
      return { node, colour: "influence", radius: radius * (0.7 + heat ** 2), alpha: 0.2 + 0.8 * heat ** 2, layer: heat };
    }
    if (status === WORTHWHILE) {
      const share = search.voc(node) / search.recording.vocTop[search.step];
      return { node, ...MARKS[status], radius: radius + 0.5 + 3 * Math.sqrt(share), layer: 2 + share };
    }
    const isInherited = status === PARENT_IRRELEVANT;
    return { node, ...MARKS[status], radius: isInherited ? radius * 0.7 : Math.max(radius, 2), layer: isInherited ? 0 : 1 };
  }

  #drawMark({ node, colour, corners, hollow, radius, alpha = 1 }) {
    const { pen } = this;
    const x = this.#pixelX(node), y = this.#pixelY(node);
    pen.beginPath();
    if (corners) for (const [across, down] of corners) pen.lineTo(x + radius * across, y + radius * down);
    else pen.arc(x, y, hollow ? radius * 0.85 : radius, 0, 2 * Math.PI);
    pen.globalAlpha = alpha;
    pen.fillStyle = this.colours[hollow ? "panel" : colour];
    pen.fill();
    pen.globalAlpha = 1;
    if (hollow) {
      Object.assign(pen, { strokeStyle: this.colours[colour], lineWidth: Math.min(1.3, radius / 2.2) });
      pen.stroke();
    }
  }

  #drawLabels(nodes) {
    const { pen, search } = this;
    const family = getComputedStyle(this.canvas).fontFamily, best = search.bestChild(ROOT);
    Object.assign(pen, { textAlign: "center", lineWidth: 3.5, lineJoin: "round", strokeStyle: this.colours.panel });
    const write = (text, node, drop, colour, weight) => {
      Object.assign(pen, { font: `${weight} 11px ${family}`, fillStyle: this.colours[colour] });
      pen.strokeText(text, this.#pixelX(node), this.#pixelY(node) + drop);
      pen.fillText(text, this.#pixelX(node), this.#pixelY(node) + drop);
    };
    for (const node of nodes) {
      const isRootMove = search.parent[node] === ROOT, room = this.#room(node);
      if (node === ROOT || room < LETTER_WIDTH * search.moveName(node).length + (isRootMove ? 0 : 5) || (this.rowHeight < 30 && !isRootMove)) continue;
      write(search.moveName(node), node, this.rowHeight < 30 ? -8 : 17, node === best ? "best" : "ink", isRootMove ? 700 : 400);
      const share = search.probability(node), numbers = `${search.valueText(node, 1)}${share === null ? "" : ` (${percent(share)})`}`;
      if (room > LETTER_WIDTH * numbers.length + 8 && this.rowHeight > 40) write(numbers, node, 29, "muted", 400);
    }
  }

  #drawRing(node, radius, dashes) {
    const { pen } = this;
    pen.beginPath();
    pen.arc(this.#pixelX(node), this.#pixelY(node), radius, 0, 2 * Math.PI);
    Object.assign(pen, { strokeStyle: this.colours.ink, lineWidth: 1.5 });
    pen.setLineDash(dashes);
    pen.stroke();
    pen.setLineDash([]);
  }

  #nodeAt({ offsetX, offsetY }) {
    let nearest = null, least = PICK_RADIUS;
    for (let node = 0; node < this.search.size; node++) {
      const distance = Math.hypot(this.#pixelX(node) - offsetX, this.#pixelY(node) - offsetY);
      if (distance < least) [nearest, least] = [node, distance];
    }
    return nearest;
  }

  #showTip(event) {
    const { search } = this;
    const node = this.#nodeAt(event), tip = byId("tip");
    if ((tip.hidden = node === null || node === ROOT)) return;
    const numbers = `VOC ${small(search.voc(node))}, influence ${small(search.influence(node))}`;
    const share = search.probability(node) === null ? "" : `, with probability ${percent(search.probability(node))}`;
    tip.textContent = `${search.lineName(node)}: ${search.valueText(node)}${share}\n${numbers}\n${MARKS[search.status[node]].label}`;
    tip.style.left = `${clamp(event.offsetX + 14, 0, this.width - tip.offsetWidth)}px`;
    tip.style.top = `${event.offsetY + 16}px`;
  }

  #listen(onSelect) {
    let grip = null;
    const on = (name, listener) => this.canvas.addEventListener(name, listener, { passive: false });
    on("pointerdown", (event) => {
      grip = { x: event.offsetX, offset: this.offset, hasMoved: false };
      this.canvas.setPointerCapture(event.pointerId);
    });
    on("pointermove", (event) => {
      if (!grip) return this.#showTip(event);
      if (!(grip.hasMoved ||= Math.abs(event.offsetX - grip.x) > 4)) return;
      this.#panTo(grip.offset - (event.offsetX - grip.x) / this.width / this.zoom);
      this.draw();
    });
    on("pointerup", (event) => {
      const node = grip && !grip.hasMoved ? this.#nodeAt(event) : null;
      grip = null;
      if (node !== null) onSelect(node);
    });
    on("pointercancel", () => (grip = null));
    on("pointerleave", () => (byId("tip").hidden = true));
    on("wheel", (event) => {
      if (this.zoom === 1 && event.deltaY >= 0) return; // the page may scroll
      event.preventDefault();
      const about = this.offset + (event.offsetX - TREE_PADDING.side) / this.width / this.zoom;
      this.zoomBy(Math.exp(-clamp(event.deltaY, -100, 100) / 300), about);
    });
  }
}
