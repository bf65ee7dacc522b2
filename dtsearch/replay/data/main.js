// What is selected, and the controls that change it.

const SPEEDS = [1, 4, 15, 60, 250, 1000]; // steps a second
const USUAL_SECONDS = 30; // the first speed plays the whole search in no more than this
const ZOOM_STEP = 2;

const search = new Search(JSON.parse(byId("search").textContent));
const tree = new TreeView(search, pick);
const chart = new Chart(search, goTo);
const view = { picked: null, measure: search.recording.ranksBy ?? "voc", playing: null };

/** The picked node, or its nearest ancestor if it is not made yet. With none picked, the one that is expanded next. */
function selected() {
  return view.picked === null ? (search.taken ?? ROOT) : search.path(view.picked).findLast((node) => node < search.size);
}

function render() {
  const node = selected();
  showStory(search);
  showNode(search, node);
  BOARDS[search.recording.shownAs](search, node);
  showSuccessors(search, node);
  showMoves(search, node);
  showCandidates(search, node, view.measure);
  showLegend(search, view.measure);
  chart.show();
  tree.show(node, view.measure);
  byId("slider").value = search.step;
  byId("follow").ariaPressed = view.picked === null;
  for (const measure in MEASURE_NAMES) byId(`by-${measure}`).ariaPressed = measure === view.measure;
  byId("play").textContent = view.playing === null ? "Play" : "Pause";
  byId("story").ariaLive = view.playing === null ? "polite" : "off";
  if (view.playing === null) writeAddress();
}

function change(changes) {
  Object.assign(view, changes);
  render();
}

function pick(node) {
  if (node !== null && node !== undefined) change({ picked: node });
}

function goTo(step) {
  cancelAnimationFrame(view.playing);
  search.seek(step);
  change({ playing: null });
}

function playOrPause() {
  if (view.playing !== null) return goTo(search.step);
  if (search.step === search.lastStep) search.seek(0);
  let reached = search.step, before = null;
  const advance = (now) => {
    reached += (Math.min(now - (before ?? now), 250) / 1000) * byId("speed").value; // a hidden tab gets no frames
    before = now;
    if (reached >= search.lastStep) return goTo(search.lastStep);
    view.playing = requestAnimationFrame(advance);
    if (Math.floor(reached) === search.step) return;
    search.seek(Math.floor(reached));
    render();
  };
  change({ playing: requestAnimationFrame(advance) });
}

function pickBeside(nodes, direction) {
  pick(nodes.at((nodes.indexOf(selected()) + direction) % nodes.length));
}

function pickSibling(direction) {
  if (selected() !== ROOT) pickBeside(search.children(search.parent[selected()]), direction);
}

function switchTheme() {
  const root = document.documentElement.dataset;
  const isDark = root.theme ? root.theme === "dark" : matchMedia("(prefers-color-scheme: dark)").matches;
  root.theme = isDark ? "light" : "dark";
  render();
}

// The address keeps the step and the node, so that a link opens the page as it was.
let addressTimer;
function writeAddress() {
  const fields = { step: search.step, ...(view.picked === null ? {} : { node: view.picked }), show: view.measure };
  clearTimeout(addressTimer);
  addressTimer = setTimeout(() => {
    try {
      history.replaceState(null, "", `#${new URLSearchParams(fields)}`);
    } catch {
      // A frame in a notebook may have no address of its own.
    }
  }, 300);
}

function readAddress() {
  const fields = new URLSearchParams(location.hash.slice(1));
  const number = (name, last) => (/^\d+$/.test(fields.get(name)) ? Math.min(fields.get(name), last) : null);
  if (Object.hasOwn(MEASURE_NAMES, fields.get("show"))) view.measure = fields.get("show");
  view.picked = number("node", search.capacity - 1);
  goTo(number("step", search.lastStep) ?? search.lastStep);
}

const BUTTONS = {
  first: () => goTo(0),
  back: (event) => goTo(search.step - (event.shiftKey ? 10 : 1)),
  play: playOrPause,
  forward: (event) => goTo(search.step + (event.shiftKey ? 10 : 1)),
  last: () => goTo(search.lastStep),
  follow: () => change({ picked: view.picked === null ? selected() : null }),
  "by-voc": () => change({ measure: "voc" }),
  "by-influence": () => change({ measure: "influence" }),
  "zoom-in": () => tree.zoomBy(ZOOM_STEP),
  "zoom-out": () => tree.zoomBy(1 / ZOOM_STEP),
  "zoom-fit": () => tree.zoomBy(1 / MAX_ZOOM),
  theme: switchTheme,
  "show-keys": () => byId("keys").showModal(),
};
const KEYS = {
  arrowleft: BUTTONS.back,
  arrowright: BUTTONS.forward,
  home: BUTTONS.first,
  end: BUTTONS.last,
  pageup: () => goTo(search.step - Math.ceil(search.lastStep / 10)),
  pagedown: () => goTo(search.step + Math.ceil(search.lastStep / 10)),
  "[": () => goTo(search.turningPoints().findLast((step) => step < search.step) ?? 0),
  "]": () => goTo(search.turningPoints().find((step) => step > search.step) ?? search.lastStep),
  " ": playOrPause,
  p: playOrPause,
  w: () => pick(search.path(selected()).at(-2)),
  s: () => pick(search.bestChild(selected())),
  a: () => pickSibling(-1),
  d: () => pickSibling(1),
  c: () => pickBeside(search.ranked(view.measure), 1),
  f: BUTTONS.follow,
  i: () => change({ measure: view.measure === "voc" ? "influence" : "voc" }),
  "+": BUTTONS["zoom-in"],
  "=": BUTTONS["zoom-in"],
  "-": BUTTONS["zoom-out"],
  0: BUTTONS["zoom-fit"],
  t: switchTheme,
  "?": BUTTONS["show-keys"],
};
const KEYS_IN_TREE = { ...KEYS, arrowup: KEYS.w, arrowdown: KEYS.s, arrowleft: KEYS.a, arrowright: KEYS.d };

function moveToRow(row) {
  row?.querySelector("button").focus();
  row?.click();
}

function onKey(event) {
  const key = event.key.toLowerCase(), { target } = event;
  const isShortcut = (event.ctrlKey || event.altKey || event.metaKey) && !event.getModifierState("AltGraph");
  if (isShortcut || byId("keys").open || target.matches("select") || (key === " " && target.matches("button"))) return;
  const row = target.closest("tbody tr");
  const inRow = row && { arrowup: () => moveToRow(row.previousElementSibling), arrowdown: () => moveToRow(row.nextElementSibling) };
  const action = inRow?.[key] ?? (target.id === "tree" ? KEYS_IN_TREE : KEYS)[key];
  if (!action) return;
  event.preventDefault();
  action(event);
}

function listen() {
  for (const [id, action] of Object.entries(BUTTONS)) byId(id).addEventListener("click", action);
  byId("slider").addEventListener("input", (event) => goTo(event.target.valueAsNumber));
  document.addEventListener("keydown", onKey);
  document.addEventListener("click", (event) => {
    const holder = event.target.closest("[data-node]");
    if (holder) pick(Number(holder.dataset.node));
  });
  // Only the Tab key gives the tree the arrows: after a click on a node, they still step.
  byId("tree").addEventListener("mousedown", (event) => {
    event.preventDefault();
    document.activeElement.blur();
  });
  addEventListener("hashchange", readAddress);
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", render);
  new ResizeObserver(() => tree.show(selected(), view.measure)).observe(byId("tree"));
  addEventListener("resize", () => {
    chart.layOut();
    chart.show();
  });
}

document.body.dataset.shownAs = search.recording.shownAs;
showHeader(search);
byId("slider").max = search.lastStep;
byId("speed").append(...SPEEDS.map((speed) => element("option", { value: speed }, `${whole(speed)} / s`)));
byId("speed").value = SPEEDS.find((speed) => speed * USUAL_SECONDS >= search.lastStep && speed > 1);
chart.layOut();
readAddress();
listen();
