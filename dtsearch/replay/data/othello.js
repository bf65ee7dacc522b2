// Othello's board at one node: its discs, each searched move's value, and the move that is tried next.

const CELL = 10, MARGIN = 5;
const squareName = (square) => "abcdefgh"[square % 8] + (Math.floor(square / 8) + 1);

/** The squares of a node's "black" or "white" discs, or of its "legal" moves. */
function squaresOf(search, node, kind) {
  const bits = BigInt(`0x${search.recording.nodes[kind].slice(16 * node, 16 * node + 16)}`);
  return [...Array(64).keys()].filter((square) => (bits >> BigInt(square)) & 1n);
}

function drawOthello(search, node) {
  const moveTo = search.recording.nodes.square;
  const corner = (square) => ({ x: MARGIN + CELL * (square % 8), y: MARGIN + CELL * Math.floor(square / 8) });
  const centre = (square) => ({ x: corner(square).x + CELL / 2, y: corner(square).y + CELL / 2 });
  const disc = (square, r, name) => shape("circle", { cx: centre(square).x, cy: centre(square).y, r, class: name, "data-square": square });
  const outline = (square, name) =>
    shape("rect", { x: corner(square).x + 0.6, y: corner(square).y + 0.6, width: CELL - 1.2, height: CELL - 1.2, rx: 1, class: `outline ${name}` });

  const childAt = new Map(search.children(node).map((child) => [moveTo[child], child]));
  const [black, white] = ["black", "white"].map((colour) => squaresOf(search, node, colour));
  const parts = [];
  for (let line = 0; line < 8; line++) {
    const { x, y } = centre(9 * line);
    parts.push(shape("text", { x, y: MARGIN / 2 }, "abcdefgh"[line]), shape("text", { x: MARGIN / 2, y }, `${line + 1}`));
  }
  for (let square = 0; square < 64; square++) {
    const role = childAt.has(square) ? { class: "square searched", "data-node": childAt.get(square) } : { class: "square" };
    parts.push(shape("rect", { ...corner(square), width: CELL, height: CELL, ...role }));
  }
  parts.push(...black.map((square) => disc(square, 4.1, "disc black")), ...white.map((square) => disc(square, 4.1, "disc white")));
  for (const square of squaresOf(search, node, "legal")) {
    parts.push(
      childAt.has(square)
        ? shape("text", { ...centre(square), class: "value" }, search.brief(childAt.get(square)))
        : disc(square, 0.9, `untried ${search.side(node)}`),
    );
  }
  if (node !== ROOT) parts.push(disc(moveTo[node], 1.2, "last"));
  if (childAt.size) parts.push(outline(moveTo[search.bestChild(node)], "best"));
  if (node === search.taken) parts.push(outline(moveTo[search.size], "next"));
  byId("board").replaceChildren(...parts);
  byId("board").ariaLabel = `Black has ${black.map(squareName).join(" ")}. White has ${white.map(squareName).join(" ")}.`;
}
