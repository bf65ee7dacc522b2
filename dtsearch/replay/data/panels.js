// Everything that is said in words and tables.

const MOST_CANDIDATES = 40;
const LONGEST_LINE = 4; // moves in a table's cell
const MEASURE_NAMES = { voc: "VOC", influence: "influence" };

const BOARD_KEYS = {
  othello: "On the board, numbers are values for SIDE and dots are untried moves. The best so far is boxed, and the next to be tried is dashed.",
  drawing: "Values are for SIDE. On the board, the best move so far is boxed, and the next to be tried is dashed.",
  text: "Values are for SIDE.",
};

function showHeader(search) {
  const { report, nodesHeld, shownAs } = search.recording, side = search.side(ROOT);
  byId("headline").append(`${report.agent} plays `, element("em", {}, report.move_name));
  const cut = search.isCutShort ? ` This page holds the first ${whole(nodesHeld)}.` : "";
  const copied = report.copies ? `, and copied ${whole(report.copies)} more where a position came twice` : "";
  byId("summary").textContent =
    `${capital(side)} to move in ${report.game}. It made ${counted(report.nodes, "node")}${copied}.${cut} Why it stopped: ${report.explanation}.`;
  byId("moves-title").textContent = `Root moves, in ${report.value_name} for ${side}`;
  byId("board-key").textContent = BOARD_KEYS[shownAs].replace("SIDE", () => side);
  byId("cost-note").textContent = `VOC is the gain to expect, in ${report.value_name}, for each successor evaluated. ${costNote(search.recording)}`;
  const longest = Math.max(...report.moves.map((move) => move.move_name.length));
  byId("moves").style.setProperty("--name-width", `${clamp(longest + 3, 7, 18)}ch`);
  document.body.style.setProperty("--room-for-names", `${longest > 3 ? 6 : 0}vw`);
}

function costNote({ cost, bar, ranksBy, isWorthGoingOn }) {
  if (ranksBy === "voc") return `This agent expands the node with the most, until that falls to ${cost ? "the cost line" : "zero"}.`;
  const step = isWorthGoingOn.indexOf(0), level = cost ? "the cost line" : "zero";
  const myopic = step < 0 ? "which it never does here" : `which is at step ${whole(step)}`;
  const own = ranksBy
    ? `This agent ranks by influence, and ${bar ? "stops when that falls to its bar, which the cost sets" : cost ? "has its own rule for stopping" : "has a budget and no cost"}.`
    : "This agent has its own rule.";
  return `${own} MGSS2's rule would stop when the best VOC first falls to ${level}, ${myopic}.`;
}

function showStory(search) {
  const { recording, step, taken } = search;
  const best = search.moveName(recording.bestChild[step]), sentences = [];
  if (step === 0) sentences.push(`The root's ${search.children(ROOT).length} moves are evaluated, and ${best} leads.`);
  else if (recording.bestChild[step] !== recording.bestChild[step - 1]) sentences.push(`${best} takes the lead from ${search.moveName(recording.bestChild[step - 1])}.`);
  if (taken !== null) {
    const ranks = Object.entries(MEASURE_NAMES).map(([measure, name]) => {
      const rank = recording[`${measure}Rank`][step];
      return rank ? `${ordinal(rank)} by ${name}` : `no ${name}`;
    });
    const count = search.finalChildren[taken].filter((child) => child >= search.size && child < recording.sizes[step + 1]).length;
    const all = `all ${count} ${search.isChance(taken) ? "outcomes" : "moves"}`;
    sentences.push(`Next it tries ${count > 1 ? all : search.moveName(search.size)} after ${search.lineName(taken)} (${ranks.join(", ")}).`);
  } else if (search.isCutShort) {
    sentences.push(`The page ends here, with ${best} leading. The search went on, and chose ${recording.report.move_name}.`);
  } else {
    const { move_name: played, explanation } = recording.report;
    sentences.push(`It stops and plays ${played}${played === best ? "" : `, though ${best} leads in the tree`}: ${explanation}.`);
  }
  byId("story").textContent = sentences.join(" ");
  byId("counter").textContent = `Step ${whole(step)} of ${whole(search.lastStep)}`;
  byId("tree-title").textContent = `Tree: ${counted(search.subtreeSize[ROOT] - 1, "node")}`;
}

function showNode(search, node) {
  const [legal, tried] = [search.recording.nodes.count[node], search.children(node).length];
  const isAgain = node !== ROOT && search.side(node) === search.side(search.parent[node]);
  const turn = legal ? `${capital(search.side(node))} to move${isAgain ? " again" : ""}` : "game over";
  byId("node-title").textContent = `${node === ROOT ? "Root" : `Node ${whole(node)}`}: ${turn}`;

  const path = search.path(node);
  keepChildren(byId("path"), path.length, () => element("button")).forEach((button, index) => {
    button.textContent = search.moveName(path[index]);
    button.dataset.node = path[index];
    button.ariaPressed = path[index] === node;
  });

  const [title, reason] = verdictOn(search, node, legal, tried);
  const icon = node === ROOT ? [] : [markIcon(MARKS[search.status[node]])];
  byId("verdict").replaceChildren(element("strong", {}, ...icon, title), reason);

  const facts = { [`Value for ${search.side(ROOT)}`]: search.valueText(node) };
  facts[search.isChance(node) ? "Outcomes tried" : "Moves tried"] = `${tried} of ${legal}`;
  facts["Nodes below"] = whole(search.subtreeSize[node] - !search.free.has(node));
  if (node !== ROOT) {
    facts["VOC a successor"] = small(search.voc(node)) + (search.batch(node) > 1 ? `, over ${search.batch(node)}` : "");
    facts.Influence = small(search.influence(node));
  }
  if (search.probability(node) !== null) facts.Probability = percent(search.probability(node));
  if (search.isChance(node)) facts["Probability seen"] = percent(search.children(node).reduce((sum, child) => sum + search.probability(child), 0));
  if (search.recording.shownAs === "othello") facts.Discs = `Black ${squaresOf(search, node, "black").length}, White ${squaresOf(search, node, "white").length}`;
  byId("facts").replaceChildren(...Object.entries(facts).flatMap(([name, text]) => [element("dt", {}, name), element("dd", {}, text)]));
}

/** A title and a reason, for one of the paper's four tests or for passing them. */
function verdictOn(search, node, legal, tried) {
  if (node === ROOT) return ["The decision", "Pick a move, or a node of the tree, to see the state there and whether it can still change the decision."];
  const path = search.path(node), top = search.moveName(path[1]), parent = search.moveName(search.parent[node]);
  const mover = search.side(search.parent[node]), best = search.bestChild(ROOT);
  const goal = path[1] === best ? `${top} to lose the lead` : `${top} to pass ${search.moveName(best)}`;
  switch (search.status[node]) {
    case WORTHWHILE:
      return ["Relevant, and worth its cost", `More successors here could cause ${goal}, and their VOC is above the cost.`];
    case RELEVANT:
      if (!legal) return ["A finished game", "Its value is exact, and it has no successors."];
      if (search.isChance(node) && tried === legal) return ["Relevant, with every outcome seen", `It is worth their mean, by probability. Only a node below it could cause ${goal}.`];
      if (tried === legal) return ["Relevant, with no move left to try", `Only a node below it could cause ${goal}.`];
      return ["Relevant, but not worth its cost", `More successors here could cause ${goal}, but the gain to expect is no more than the cost.`];
    case PARENT_IRRELEVANT: {
      const pruned = path.find((each) => !PASSES_ON.has(search.status[each]));
      return ["Pruned by test 1: parent pruned", `It lies under ${search.lineName(pruned)}, which fails ${MARKS[search.status[pruned]].label}.`];
    }
    case NOT_BEST:
      return ["Pruned by test 2: not the best reply", `For ${goal}, ${mover} must do worse after ${parent}. ${capital(mover)} has a better move than this one there, so no change here can bring that about.`];
    case OUT_OF_REACH:
      if (search.probability(node) !== null) return ["Pruned by test 3: threshold out of reach", `For ${goal}, the value after ${parent} must pass a threshold (γ). A node further up, or the end of the game's range, keeps it from that.`];
      return ["Pruned by test 3: threshold out of reach", `For ${goal}, the value after ${parent} must pass a threshold (γ). The moves not yet tried there, or a node further up, keep it from that, whatever happens here.`];
    case OWN_OUT_OF_REACH:
      if (search.isChance(node) || !tried) return ["Pruned by test 3: threshold out of reach", `For ${goal}, the value here must pass a threshold (γ) that lies outside the game's range.`];
      return ["Pruned by test 3: threshold out of reach", `For ${goal}, ${search.side(node)} must do worse here than a threshold (γ). A move already tried does better, so trying more cannot help. A node below still might.`];
    default:
      return ["Pruned by test 4: ceiling too low", `For ${goal}, ${mover} must do worse after ${parent}. If this move got worse, ${mover}'s second best would take over too soon (δ).`];
  }
}

/** Fill a table's body with a row for each node. `write` gets the node, the row, and its cells after the first. */
function showRows(table, nodes, selected, name, write) {
  const makeRow = () => element("tr", {}, element("td", {}, element("button")), element("td"), element("td"), element("td"));
  keepChildren(byId(table).tBodies[0], nodes.length, makeRow).forEach((row, index) => {
    const node = nodes[index], button = row.querySelector("button");
    row.dataset.node = node;
    row.classList.toggle("selected", node === selected);
    button.textContent = name(node);
    button.tabIndex = node === selected || (index === 0 && !nodes.includes(selected)) ? 0 : -1;
    write(node, row, [...row.cells].slice(1));
  });
}

function showMoves(search, selected) {
  const best = search.bestChild(ROOT);
  const moves = search.bestFirst(ROOT);
  const [highest, lowest] = [moves[0], moves.at(-1)].map((node) => search.value(node));
  showRows("moves", moves, search.path(selected)[1], (node) => search.moveName(node), (node, row, [value, barCell, size]) => {
    const bar = element("div", { class: "bar" });
    bar.style.width = `${4 + (96 * (search.value(node) - lowest)) / (highest - lowest || 1)}%`;
    row.classList.toggle("best", node === best);
    value.textContent = search.valueText(node);
    barCell.replaceChildren(bar);
    size.textContent = whole(search.subtreeSize[node]);
  });
}

/** The selected node's children. Othello's board shows them all. */
function showSuccessors(search, parent) {
  const isChance = search.isChance(parent), children = parent === ROOT || search.recording.shownAs === "othello" ? [] : search.bestFirst(parent);
  const [name, share] = byId("successors").tHead.rows[0].cells;
  byId("successors").hidden = !children.length;
  [name.textContent, share.textContent] = isChance ? ["outcome", "chance"] : ["move", ""];
  showRows("successors", children, parent, (node) => search.moveName(node), (node, row, [probability, value, size]) => {
    probability.textContent = isChance ? percent(search.probability(node)) : "";
    value.textContent = search.valueText(node);
    size.textContent = whole(search.subtreeSize[node]);
  });
}

function showCandidates(search, selected, measure) {
  const ranked = search.ranked(measure), listed = ranked.slice(0, MOST_CANDIDATES);
  if (search.taken !== null && !listed.includes(search.taken)) listed.push(search.taken);
  const share = ranked.length > MOST_CANDIDATES ? `${MOST_CANDIDATES} of ${whole(ranked.length)}` : ranked.length;
  byId("candidate-count").textContent = `${share}, by ${MEASURE_NAMES[measure]}`;
  byId("no-candidates").textContent = ranked.length ? "" : "No single node can change the decision.";
  showRows("candidates", listed, selected, (node) => search.lineName(node, LONGEST_LINE), (node, row, [voc, batch, influence]) => {
    row.title = search.lineName(node);
    row.classList.toggle("taken", node === search.taken);
    voc.textContent = small(search.voc(node));
    voc.classList.toggle("worthwhile", search.status[node] === WORTHWHILE);
    batch.textContent = search.batch(node) || "";
    influence.textContent = small(search.influence(node));
  });
}

function showLegend(search, measure) {
  const entry = (mark, ...text) => element("li", {}, markIcon(mark), ...text);
  const counts = new Map();
  for (const status of search.status.subarray(1, search.size)) counts.set(MARKS[status], (counts.get(MARKS[status]) ?? 0) + 1);
  const withCount = (mark) => entry(mark, mark.label, element("span", { class: "muted" }, whole(counts.get(mark) ?? 0)));
  const entries =
    measure === "voc"
      ? LEGEND_ORDER.map((status) => withCount(MARKS[status]))
      : [entry({ colour: "influence" }, "influential: the larger, the more"), entry({ colour: "test-1" }, "little or none")];
  const line = { colour: "best", corners: [[-1.4, -0.3], [1.4, -0.3], [1.4, 0.3], [-1.4, 0.3]] };
  const dashes = search.recording.nodes.probability ? [element("li", {}, "dashed: chance's outcomes")] : [];
  byId("legend").replaceChildren(...entries, entry(line, "best line"), ...dashes);
}
