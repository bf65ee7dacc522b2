// Elements, numbers and words. Text goes into the page as text nodes only.

const byId = (id) => document.getElementById(id);
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}
const element = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);
const shape = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS(byId("board").namespaceURI, tag), attributes, children);

/** Make a parent hold `count` children, keeping those it has so that focus stays where it is. */
function keepChildren(parent, count, make) {
  while (parent.children.length > count) parent.lastElementChild.remove();
  while (parent.children.length < count) parent.append(make());
  return [...parent.children];
}

const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);
const percent = (share) => `${+(100 * share).toPrecision(2)}%`;
const whole = (number) => number.toLocaleString("en");
const counted = (number, noun) => `${whole(number)} ${noun}${number === 1 ? "" : "s"}`;
const signed = (number, digits) =>
  (number < 0 ? "−" : "+") + (digits > 7 || Math.abs(number) >= 1e7 ? Math.abs(number).toExponential(2) : Math.abs(number).toFixed(digits));
const small = (number) =>
  number === 0 ? "0" : number < 1e-4 ? number.toExponential(1).replace(".0", "").replace("-", "−") : String(+number.toPrecision(2));

function ordinal(number) {
  const endings = { one: "st", two: "nd", few: "rd", other: "th" };
  return whole(number) + endings[new Intl.PluralRules("en", { type: "ordinal" }).select(number)];
}

// A node's status, numbered as in recording.py.
const [RELEVANT, PARENT_IRRELEVANT, NOT_BEST, OUT_OF_REACH, CEILING_TOO_LOW, OWN_OUT_OF_REACH, WORTHWHILE] = [
  0, 1, 2, 3, 4, 5, 6,
];

// How each status is drawn and named. The shapes tell the tests apart without colour.
const SQUARE = [[-0.85, -0.85], [0.85, -0.85], [0.85, 0.85], [-0.85, 0.85]];
const TRIANGLE = [[0, -1.15], [1.15, 0.9], [-1.15, 0.9]];
const DIAMOND = [[0, -1.25], [1.25, 0], [0, 1.25], [-1.25, 0]];
const OUT_OF_REACH_MARK = { colour: "test-3", corners: TRIANGLE, label: "test 3: threshold out of reach" };
const MARKS = {
  [WORTHWHILE]: { colour: "voc", label: "worth its cost" },
  [RELEVANT]: { colour: "voc", hollow: true, label: "relevant, not worth it" },
  [PARENT_IRRELEVANT]: { colour: "test-1", label: "test 1: parent pruned" },
  [NOT_BEST]: { colour: "test-2", corners: SQUARE, label: "test 2: not the best reply" },
  [OUT_OF_REACH]: OUT_OF_REACH_MARK,
  [OWN_OUT_OF_REACH]: OUT_OF_REACH_MARK,
  [CEILING_TOO_LOW]: { colour: "test-4", corners: DIAMOND, label: "test 4: ceiling too low" },
};
const LEGEND_ORDER = [WORTHWHILE, RELEVANT, PARENT_IRRELEVANT, NOT_BEST, OUT_OF_REACH, CEILING_TOO_LOW];

function markIcon({ colour, corners, hollow }) {
  const figure = corners ? shape("polygon", { points: corners.join(" ") }) : shape("circle", { r: hollow ? 0.85 : 1 });
  Object.assign(figure.style, hollow ? { fill: "none", stroke: `var(--${colour})`, strokeWidth: 0.35 } : { fill: `var(--${colour})` });
  return shape("svg", { class: "mark", viewBox: "-1.4 -1.4 2.8 2.8", "aria-hidden": true }, figure);
}
