"""Our Go beside OpenSpiel's, move by move."""

import collections

import numpy as np
import pyspiel


def compare_random_game(game, seed):
    """Assert that the two agree all through one game. Returns counts of what happened in it."""
    rng, seen, moves = np.random.default_rng(seed), collections.Counter(games=1), []
    ours, theirs = game.start(rng), _their_game(game.size, game.komi).new_initial_state()
    while legal := game.moves(ours):
        assert game.mover(ours) == theirs.current_player()
        assert set(legal) <= set(theirs.legal_actions())
        for move in set(theirs.legal_actions()) - set(legal):  # they allow a repetition, and call it a draw
            repeated = theirs.child(move)
            assert repeated.is_terminal()
            assert repeated.returns() == [0, 0]
            seen["superko"] += 1
        move = legal[rng.integers(len(legal))]
        before, ours = np.count_nonzero(game.stones(ours)), game.play(ours, move)
        theirs.apply_action(move)
        moves.append(move)
        planes = np.reshape(theirs.observation_tensor(0), (-1, game.size, game.size))
        assert np.array_equal(game.stones(ours), planes[0] + 2 * planes[1])
        seen.update(moves=1, captures=bool(move != game.pass_move and np.count_nonzero(game.stones(ours)) <= before))
    assert theirs.is_terminal()
    area = game.value(ours) + game.komi
    for komi, result in ((area - 0.5, 1), (area + 0.5, -1)):  # they tell only who won
        replayed = _their_game(game.size, komi).new_initial_state()
        for move in moves:
            replayed.apply_action(move)
        assert replayed.returns()[0] == result
    seen["move limit"] += len(moves) == 2 * game.size**2
    return seen


def _their_game(size, komi):
    return pyspiel.load_game("go", {"board_size": size, "komi": float(komi)})
