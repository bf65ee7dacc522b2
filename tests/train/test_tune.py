import numpy as np
import pytest
from typer.testing import CliRunner

import agents
from dtsearch.cli import app
from dtsearch_env.backups.fitted import FittedBackup, back_up_node
from dtsearch_env.growth.search_model import load_constants, shipped_constants
from dtsearch_env.search.tree import ROOT
from othello import Board, InputError
from othello.bitboard import Bits
from train.fitting.search.pipeline import TuneSettings, starting_constants, tune_search
from train.fitting.search.selfplay import TreeWorkers
from train.fitting.search.siblings import sample_siblings


def ignore(count):
    pass


def test_the_network_learns_the_backup_that_made_its_labels():
    network = pytest.importorskip("train.fitting.search.network")

    def values_by(models, siblings):
        network_record = FittedBackup(models).constants[0]
        for start, end in zip(siblings.starts[:-1], siblings.starts[1:], strict=True):
            nodes = siblings.nodes[start:end]
            for index in reversed(range(len(nodes))):
                back_up_node(network_record, nodes, index)
            yield nodes["value"][ROOT]

    def error(models):
        errors = np.fromiter(values_by(models, unseen), float) - unseen.labels
        return np.abs(errors[::2] - errors[1::2]).mean()

    seen, unseen = (sample_siblings(TreeWorkers(2), shipped_constants(), 400, Bits(seed), ignore) for seed in range(2))
    for siblings in (seen, unseen):
        siblings.labels[:] = list(values_by(shipped_constants(), siblings))
    models = starting_constants()
    before = error(models)
    network.fit_network(models, seen, 200, np.random.default_rng(0), ignore)
    assert error(models) < 0.8 * before


def test_a_tuning_depends_on_its_seed_alone_and_goes_on_from_its_last_stage(tmp_path):
    pytest.importorskip("torch")
    options = ["tune", "--out", str(tmp_path), "--siblings", "100", "--tuning-games", "64", "--threads", "2"]
    assert CliRunner().invoke(app, options).stdout.strip() == str(model := tmp_path / "search.npz")
    assert agents.make(f"mgssx:model={model}").choose(Board()).move in (19, 26, 37, 44)
    assert (
        load_constants(model)["bar_slope"] != 1
        or load_constants(model)["discs_bar"] != starting_constants()["discs_bar"]
    )

    whole = {file: file.read_bytes() for file in tmp_path.iterdir()}
    for name in ("first-network", "constants", "search"):
        (tmp_path / f"{name}.npz").unlink()
    tune_search(tmp_path, TuneSettings(0, 100, 64), threads=1)
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == whole
    with pytest.raises(InputError, match="another folder"):
        tune_search(tmp_path, TuneSettings(1, 100, 64))
