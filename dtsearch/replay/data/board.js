// The state at one node, in any game: as the game's drawing, or as its text.

const LINE_WIDTH = 0.04; // of a square, as in drawing.py
const TEXT_SIZES = { least: 9, most: 20, width: 0.61 }; // pixels, and a letter's width in them
const LONGEST_BOARD_LINE = 60; // letters; a longer line is wrapped
const MOST_VALUES = 16; // of a wide game's moves, only the best have their values on the board

function drawShapes(search, node) {
  const [[, width, height], ...shapes] = search.pieces(node);
  const parts = shapes.map(([kind, fill, outline, text, ...numbers]) => {
    const paint = { fill: fill ?? "none", stroke: outline ?? "none", "stroke-width": LINE_WIDTH };
    const [x, y, size] = numbers;
    if (kind === "text") return shape("text", { x, y, "font-size": size, ...paint }, text);
    return kind === "disc" ? shape("circle", { cx: x, cy: y, r: Math.abs(size), ...paint }) : shape("polygon", { points: numbers.join(" "), ...paint });
  });
  const spot = (child) => search.recording.nodes.spot[child];
  const square = ([x, y], attributes) => shape("rect", { x: x - 0.45, y: y - 0.45, width: 0.9, height: 0.9, rx: 0.1, ...attributes });
  const marks = [];
  if (spot(node)) marks.push(shape("circle", { cx: spot(node)[0], cy: spot(node)[1], r: 0.13, class: "last" }));
  const bestAt = new Map(search.bestFirst(node).filter(spot).slice(0, MOST_VALUES).reverse().map((child) => [`${spot(child)}`, child]));
  for (const child of bestAt.values()) {
    const [x, y] = spot(child), text = search.brief(child);
    marks.push(square(spot(child), { y: y - 0.23, height: 0.46, class: "spot", "data-node": child }));
    marks.push(shape("text", { x, y, class: "spot-value", "font-size": Math.min(0.34, 1.3 / text.length) }, text));
  }
  const best = search.isChance(node) ? null : search.bestChild(node);
  if (spot(best)) marks.push(square(spot(best), { class: "outline best" }));
  if (node === search.taken && spot(search.size)) marks.push(square(spot(search.size), { class: "outline next" }));
  fill(byId("board"), { viewBox: `0 0 ${width} ${height}`, "aria-label": `The state after ${search.lineName(node)}` }, []);
  byId("board").replaceChildren(...parts, ...marks);
}

function writeState(search, node) {
  const box = byId("state"), text = search.pieces(node).join(""), lines = text.split("\n");
  const longest = Math.max(...lines.map((line) => line.length), 1);
  const fitting = Math.min((box.clientWidth - 20) / longest / TEXT_SIZES.width, innerHeight / 3.4 / lines.length);
  const wraps = lines.length === 1 || longest > LONGEST_BOARD_LINE;
  box.textContent = text;
  box.classList.toggle("wrapped", wraps);
  box.style.fontSize = `${wraps ? 13 : Math.floor(clamp(fitting, TEXT_SIZES.least, TEXT_SIZES.most))}px`;
}

const BOARDS = { othello: drawOthello, drawing: drawShapes, text: writeState };
