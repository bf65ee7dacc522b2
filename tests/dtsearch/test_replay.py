"""The replay: its recording, and its page in headless Chromium, against the environment's own view of each step."""

import json
import re
import shutil

import gymnasium as gym
import numpy as np
import pytest
from typer.testing import CliRunner

import agents
from dtsearch.cli import app
from dtsearch.explain.named_position import read_record
from dtsearch.replay.recording import record
from dtsearch_env import CHANCE, make_game
from dtsearch_env.growth.expansion import expand
from dtsearch_env.search.relevance import Verdict
from dtsearch_env.search.voc import EXACT, rank_by_benefit
from othello import Board, InputError, move_name
from othello.board import squares_of
from tests.conftest import PROJECT

GAMES = f"{PROJECT}/tests/oracles/python_games.py"
DICE_RACE = f"{PROJECT}/tests/oracles/dice_race.py:DiceRace"
MOVES = "f5d6c3d3c4f4f6f3e6e7d7g6"
BOARD = Board.parse(MOVES)
BEFORE_PASS = "e6f6c4c5c6d6g7f4g4g6e7h8h6g5g8"  # White's f8 makes Black pass
COST = 0.003
STEADY = """
class Steady:
    steps = 0

    def predict(self, observation):
        self.steps += 1
        return 1 + self.steps % 2 if self.steps <= 40 else 0, None
"""
MARKUP = "</script><img/src=x><!--$style&amp;"


def recording_of(spec, board=BOARD):
    player = agents.make_player(spec)
    return player.analyze(board, 0), record(player, board, 0)


@pytest.mark.parametrize("spec", ["mgss", "mgss2", "mgss2:f=critical", "mgss2:ordering=plausible,q=rich"])
def test_a_myopic_agent_takes_the_top_voc_until_it_falls_to_the_cost(spec):
    analysis, recording = recording_of(spec)
    assert recording["sizes"][-1] == analysis.nodes + 1 > recording["sizes"][0]
    assert set(recording["vocRank"][:-1]) == {1}
    assert recording["vocTop"][-1] <= recording["cost"] <= min(recording["vocTop"][:-1])


@pytest.mark.parametrize("backup", ["fitted", "blended"])
def test_mgssx_goes_on_until_its_influence_falls_to_the_bar(backup):
    _, recording = recording_of(f"mgssx:cost=0.003,myopic=0,goal=discs,backup={backup}")
    assert set(recording["influenceRank"][:-1]) == {1}
    assert recording["influenceTop"][-1] <= recording["bar"] <= min(recording["influenceTop"][:-1])


@pytest.mark.parametrize("backup", ["fitted", "blended"])
def test_the_voc_of_mgssxs_tree_is_what_mgss2_finds_on_the_same_nodes(backup):
    player, twin = (
        agents.MGSSX(nodes=200, backup=backup, share=False),
        agents.MGSS2(100, ordering="plausible", q="rich"),
    )
    for agent in (player, twin):
        agent.analyze(BOARD, 0)
    made, nodes, top = player.nodes_made(), twin.search.nodes, np.zeros(1, np.int64)
    first = len(twin.nodes_made())
    places = [0] + [1 + BOARD.legal_moves().index(move) for move in made["move"][1:first]] + list(range(first, 201))
    for parent in made["parent"][first:]:
        expand(twin.kind.record[0], nodes, twin.search.rows, places[parent], np.uint64(0))
    assert rank_by_benefit(nodes, EXACT, 0.0, top) == 1
    assert record(player, BOARD, 0)["vocTop"][-1] == pytest.approx(nodes["benefit"][top[0]], rel=1e-3)


def test_a_tree_that_was_grown_another_way_is_refused():
    player = agents.MGSS2()
    player.analyze(BOARD, 0)
    player.nodes_made()["value"][-1] += 1
    with pytest.raises(InputError, match="cannot be replayed"):
        record(player, BOARD, 0)


@pytest.fixture(scope="module")
def browser():
    path = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if path is None:
        pytest.skip("Chromium is not on PATH")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as driver:
        chromium = driver.chromium.launch(executable_path=path, args=["--disable-gpu", "--disable-quic"])
        yield chromium
        chromium.close()


@pytest.fixture
def open_page(browser, tmp_path, monkeypatch):
    """Writes a page and opens it. It must ask for nothing but itself, and raise and log nothing."""
    monkeypatch.chdir(tmp_path)
    file, page, faults = tmp_path / "page.html", browser.new_page(viewport={"width": 1366, "height": 800}), []
    page.set_default_timeout(60_000)
    page.on("pageerror", faults.append)
    page.on("console", faults.append)
    page.on("request", lambda request: request.url.startswith(file.as_uri()) or faults.append(request))

    def write_and_open(spec=f"mgss2:cost={COST}", address="", moves=MOVES, game="othello"):
        arguments = ["analyze", moves, "--agent", spec, "--html", str(file), "--game", game]
        assert CliRunner().invoke(app, arguments, catch_exceptions=False).exit_code == 0
        page.goto(f"{file.as_uri()}#{address}")
        return page

    yield write_and_open
    page.close()
    assert not faults


def views_of(moves, game="othello", cost=COST, policy=None):
    """The environment's tree at each step of MGSS2's episode."""
    env = gym.make("GameMeta-v0", game=game, node_cost=cost, reward="belief", positions=[moves]).unwrapped
    policy, (observation, _) = policy or agents.MGSS2(), env.reset(seed=0, options={"board": moves})
    views = [env.tree()]
    while action := policy.predict(observation)[0]:
        observation = env.step(action)[0]
        views.append(env.tree())
    return views


@pytest.fixture(scope="module")
def views():
    return views_of(MOVES)


# Goes through addresses inside the page, since a round trip for each would be slow.
READ_NODES = """addresses => addresses.map(address => {
    history.replaceState(null, "", "#" + address);
    dispatchEvent(new Event("hashchange"));
    const texts = selector => [...document.querySelectorAll(selector)].map(each => each.textContent);
    const squares = selector => [...document.querySelectorAll(selector)].map(each => +each.dataset.square);
    const facts = texts("#facts dd");
    return {title: texts("#node-title")[0], verdict: texts("#verdict strong")[0], value: facts[0], voc: facts[3],
            influence: facts[4], black: squares(".disc.black"), white: squares(".disc.white"), tried: facts[1],
            state: texts("#state")[0], more: facts.slice(5), line: texts("#path button").slice(1)};
})"""


def number(text):
    return float(text.partition(",")[0].replace("−", "-"))


def step_of(page):
    return int(page.inner_text("#counter").split()[1].replace(",", ""))


def line_of(page):
    return page.locator("#path button").all_inner_texts()[1:]


def check_nodes(page, views, places):
    shown = page.evaluate(READ_NODES, [f"step={step}&node={index}" for step, index in places])
    for (step, index), found in zip(places, shown, strict=True):
        node = views[step][index]
        assert (found["black"], found["white"]) == (squares_of(node.board.black), squares_of(node.board.white))
        assert node.board.turn in found["title"].lower()
        legal = len(node.board.legal_moves())
        assert found["tried"] == f"{legal - node.untried} of {legal}"
        assert number(found["value"]) == pytest.approx(node.value, abs=0.0051)
        assert number(found["voc"]) == pytest.approx(node.benefit, rel=0.06, abs=5e-5)
        assert number(found["influence"]) == pytest.approx(node.influence, rel=0.1, abs=5e-5)
        assert found["verdict"].startswith(f"Pruned by test {node.verdict:d}" if node.verdict else "Relevant")
        assert ("and worth its cost" in found["verdict"]) == (node.benefit > COST)


def test_any_node_at_any_step_shows_what_the_environment_saw(open_page, views):
    rng, by_kind = np.random.default_rng(0), {}
    for step in range(0, len(views), 7):
        for index in range(1, len(views[step])):
            node = views[step][index]
            by_kind.setdefault((node.verdict, node.benefit > 0, node.benefit > COST), []).append((step, index))
    assert {verdict for verdict, *_ in by_kind} == set(Verdict)
    places = np.concatenate([rng.permutation(places)[:12] for places in by_kind.values()])
    check_nodes(open_page(), views, rng.permutation(places).tolist())


def test_white_to_move_and_a_pass(open_page):
    views = views_of(BEFORE_PASS)
    page = open_page(moves=BEFORE_PASS)
    check_nodes(page, views, [(len(views) - 1, index) for index in range(1, min(len(views[-1]), 25))])
    page.locator("#moves button", has_text="f8").click()
    assert "White to move again" in page.inner_text("#node-title")


def test_the_candidates_are_ranked_and_the_best_voc_falls_to_the_cost_line(open_page, views):
    page, view = open_page(address="step=40"), views[40]
    benefits = sorted((view[index].benefit for index in range(1, len(view)) if view[index].benefit), reverse=True)
    listed = map(number, page.locator("#candidates td:nth-child(2)").all_inner_texts())
    assert list(listed) == pytest.approx(benefits[:40], rel=0.06, abs=5e-5)
    heights = [float(point.split(",")[1]) for point in page.get_attribute(".series.voc", "points").split()]
    assert len(heights) == len(views)
    assert max(heights[:-1]) <= float(page.get_attribute(".limit.cost", "y1")) <= heights[-1]


def test_the_keyboard_moves_through_the_steps(open_page, views):
    page, last = open_page(), len(views) - 1
    turns = [step for step in range(1, last + 1) if views[step].best_move != views[step - 1].best_move]
    presses = [("ArrowRight", last), ("ArrowLeft", last - 1), ("Home", 0), ("]", turns[0]), ("]", turns[1])]
    for key, step in [*presses, ("[", turns[0]), ("Shift+ArrowRight", turns[0] + 10), ("End", last)]:
        page.keyboard.press(key)
        assert step_of(page) == step
        assert page.inner_text("#tree-title") == f"Tree: {len(views[step]) - 1} nodes"
        assert page.inner_text("#moves .best button") == move_name(views[step].best_move)
    page.keyboard.press("Space")
    page.locator("#counter", has_text=re.compile(r"Step [1-9]\d? ")).wait_for()
    page.keyboard.press("Space")
    assert (page.inner_text("#play"), step_of(page) < last) == ("Play", True)


def test_the_keyboard_moves_through_the_tree_and_the_tables(open_page, views):
    page, best = open_page(), views[-1].best_move
    moves = BOARD.legal_moves()
    page.keyboard.press("s")
    assert line_of(page) == [move_name(best)]
    for _ in range(20):
        if page.evaluate("document.activeElement.id") != "tree":
            page.keyboard.press("Tab")
    page.keyboard.press("ArrowLeft")
    assert (line_of(page), step_of(page)) == ([move_name(moves[moves.index(best) - 1])], len(views) - 1)
    page.keyboard.press("ArrowUp")
    assert line_of(page) == []
    page.keyboard.press("Tab")
    page.keyboard.press("ArrowDown")
    assert line_of(page) == [move_name(sorted(moves, key=views[-1].root_values.get)[-2])]
    page.keyboard.press("?")
    assert page.is_visible("#keys")
    page.keyboard.press("Escape")
    assert not page.is_visible("#keys")


def test_the_mouse_picks_nodes_and_steps(open_page):
    page = open_page(address="step=0&node=0")
    page.locator("#board .searched").first.click()
    assert line_of(page) == [move_name(BOARD.legal_moves()[0])]
    page.click("#tree", position={"x": page.locator("#tree").bounding_box()["width"] / 2, "y": 14})
    assert line_of(page) == []
    page.keyboard.press("ArrowRight")
    assert step_of(page) == 1
    page.click("#chart")
    assert step_of(page) > 20


def test_two_thousand_nodes(open_page, tmp_path):
    page = open_page("mgssx:nodes=2000", "node=2000")
    assert (tmp_path / "page.html").stat().st_size < 1_500_000
    assert page.inner_text("#node-title").startswith("Node 2,000")
    assert "ranks by influence" in page.inner_text("#cost-note")
    assert page.locator("#candidates tbody tr").count() == 40

    def picture():
        return page.evaluate("document.getElementById('tree').toDataURL()")

    whole = picture()
    for away, back in (("+", "0"), ("Home", "End"), ("i", "i"), ("t", "t")):
        page.keyboard.press(away)
        assert picture() != whole
        page.keyboard.press(back)
        assert picture() == whole


def test_a_longer_search_is_cut_and_says_so(open_page, monkeypatch):
    monkeypatch.setattr("dtsearch.replay.recording.MAX_NODES", 50)
    page = open_page("mgssx:nodes=80")
    assert "It made 80 nodes. This page holds the first 50." in page.inner_text("#summary")
    assert "The search went on" in page.inner_text("#story")


def test_a_users_policy_that_stops_at_once_and_whose_name_is_markup(open_page, tmp_path):
    (tmp_path / "idle.py").write_text(
        "class Idle:\n    def __init__(self, name):\n        pass\n\n    def predict(self, obs):\n        return 0\n"
    )
    spec = f"idle.py:Idle:name={MARKUP}"
    page = open_page(spec, "step=9&node=99999&show=constructor")
    assert page.inner_text("#headline").startswith(spec)
    assert page.title().startswith(spec)
    assert (page.locator("img").count(), page.inner_text("#counter")) == (0, "Step 0 of 0")
    page.keyboard.press("p")
    assert step_of(page) == 0


def test_light_and_dark_and_a_narrow_window(open_page):
    page = open_page()
    for scheme, is_light in (("light", True), ("dark", False)):
        page.emulate_media(color_scheme=scheme)
        style = page.evaluate(
            "(({color, backgroundColor}) => [color, backgroundColor])(getComputedStyle(document.body))"
        )
        ink, ground = (int(re.search(r"\d+", colour)[0]) for colour in style)
        assert (ground > 200 > 50 > ink) if is_light else (ink > 200 > 50 > ground)
    page.set_viewport_size({"width": 390, "height": 800})
    page.locator("html").screenshot()  # waits for a frame
    assert page.evaluate("document.documentElement.scrollWidth") == 390


@pytest.mark.parametrize(
    ("spec", "position"),
    [
        (f"{GAMES}:Kalah:factor=1000", "((4, 3, 3, 2, 0, 4, 3, 3, 2, 0), 1)"),
        (f"{GAMES}:Pig", "((5, 7), 3, 4, False)"),
        (DICE_RACE, "roll 2"),
        ("random-tree:width=100,depth=3", "4"),
    ],
    ids=["extra turns", "chance", "free decisions", "wide"],
)
def test_any_games_page_shows_what_the_environment_saw(open_page, tmp_path, spec, position):
    game = make_game(spec)
    (tmp_path / "steady.py").write_text(STEADY)
    views = views_of(read_record(game, position).states(game)[-1], game, None, agents.make("steady.py:Steady"))
    cost = views[0].node_cost
    page, rng = open_page("steady.py:Steady", moves=position, game=spec), np.random.default_rng(0)
    assert step_of(page) == len(views) - 1 == 40
    places = [(step, rng.integers(1, len(views[step]))) for step in rng.integers(len(views), size=60)]
    shown = page.evaluate(READ_NODES, [f"step={step}&node={index}" for step, index in places])
    for (step, index), found in zip(places, shown, strict=True):
        node, before = views[step][index], views[step][views[step][index].parent].state
        moves, mover = game.moves(node.state), game.mover(node.state)
        side = "game over" if not moves else "chance" if mover == CHANCE else game.side_name(mover)
        assert side in found["title"].lower()
        assert ("again" in found["title"]) == (bool(moves) and mover == game.mover(before))
        assert (found["state"], found["line"][-1]) == (game.render(node.state), game.format_move(before, node.move))
        assert found["tried"] == f"{len(moves) - node.untried} of {len(moves)}"
        decimals = len(found["value"].partition(".")[2])
        assert number(found["value"]) == pytest.approx(node.value, abs=0.51 / 10**decimals)
        assert number(found["voc"]) == pytest.approx(node.benefit, rel=0.06, abs=cost / 100)
        assert number(found["influence"]) == pytest.approx(node.influence, rel=0.1, abs=cost / 100)
        if game.mover(before) == CHANCE:
            chance = game.chances(before)[game.moves(before).index(node.move)]
            assert found["more"][0] == f"{100 * chance:.0f}%"


@pytest.mark.parametrize("most", [40, 41, 42, 10_000])
def test_a_free_decision_is_not_counted_as_a_node_and_is_never_cut_from_its_move(open_page, monkeypatch, most):
    monkeypatch.setattr("dtsearch.replay.recording.MAX_NODES", most)
    page = open_page("mgssx:nodes=60", moves="roll 2", game=DICE_RACE)
    held = 2 + step_of(page)
    assert page.inner_text("#tree-title") == f"Tree: {held} nodes"
    assert held == 60 if most > 100 else f"holds the first {held}." in page.inner_text("#summary")


def test_a_games_drawing_is_shown_at_every_node_and_the_page_stays_small(open_page, tmp_path):
    game = make_game(f"{GAMES}:ConnectFour")
    page = open_page("mgssx:nodes=300", "node=300", "3 3 4", f"{GAMES}:ConnectFour")
    state = read_record(game, " ".join(["3 3 4", *line_of(page)])).states(game)[-1]
    discs = page.evaluate(
        "[...document.querySelectorAll('#board circle:not(.last)')].map(disc => disc.getAttribute('fill'))"
    )
    fills = {0: "#ffffff", 1: "#ff0000", -1: "#ffd700"}
    assert discs == [fills[disc] for column in state for disc in [*column, *[0] * (6 - len(column))]]
    page.click("#path button >> nth=0")
    page.locator("#board .spot[x='5.05']").click()
    assert line_of(page) == ["5"]
    recording = json.loads(page.text_content("#search"))
    assert sum(map(len, recording["nodes"]["state"])) < 8 * 300


def test_a_users_game_whose_every_text_is_markup(open_page, tmp_path):
    (tmp_path / "marked.py").write_text(
        f"from tests.oracles.python_games import Nim\nTEXT = {MARKUP!r}\n"
        "class Marked(Nim):\n    name = value_name = TEXT\n"
        "    def render(self, state): return f'\\x1b[31m{TEXT}\\x1b[0m\\n  {state}'\n"
        "    def side_name(self, player): return TEXT + '$&'\n"
        "    def format_move(self, state, move): return TEXT\n"
    )
    page = open_page("mgssx:nodes=20", "node=0", "((4, 5), 0)", "marked.py:Marked")
    assert page.text_content("#state") == f"{MARKUP}\n  ((4, 5), 0)"
    assert page.inner_text("#board-key") == f"Values are for {MARKUP}$&."
    assert sorted(page.locator("#moves button").all_inner_texts()) == [f"{MARKUP}@{place}" for place in range(1, 7)]
    assert page.locator("img").count() == 0


def test_a_policy_that_sees_the_whole_tree_may_play_another_move_than_the_best(open_page, tmp_path):
    (tmp_path / "contrary.py").write_text(
        "class Contrary:\n    env_options = {'env': 'GameSearch-v0'}\n\n    def predict(self, obs):\n"
        "        return 2 if (obs['parents'] == 2).sum() < 3 else len(obs['parents']) + 1\n"
    )
    page = open_page("contrary.py:Contrary")
    assert step_of(page) == 3
    best, chosen = page.inner_text(".best button"), agents.make_player("contrary.py:Contrary").choose(BOARD, 0)
    assert f"plays {move_name(chosen.move)}, though {best} leads in the tree" in page.inner_text("#story")


def test_the_tree_networks_search_is_replayed_to_its_move(open_page):
    page, choice = open_page("learned-search:cost=0.01"), agents.make("learned-search:cost=0.01").choose(BOARD, 0)
    assert step_of(page) == choice.nodes - len(BOARD.legal_moves())
    assert f"plays {move_name(choice.move)}" in page.inner_text("#story")
