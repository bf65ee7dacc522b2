"""What `mctx` finds in the small trees that `gumbel` is tested on: `python -m benchmarks.mctx_cases`.

It needs `pip install mctx`, and rewrites tests/agents/mctx-choices.json.
"""

import functools
import importlib.metadata
import json
from pathlib import Path
from typing import Any

import jax
import jax.numpy as jnp
import mctx
import numpy as np

from tests.oracles.tabled_tree import CASES, trees_of

FILE = Path(__file__).parents[1] / "tests" / "agents" / "mctx-choices.json"


def search(case: tuple[Any, ...]) -> list[dict[str, Any]]:
    """Each tree's move, and the visits and the q of the root's moves. A finished game leads to itself."""
    width, _, visits, considered, value_scale, visit_offset, least_range = case
    trees = trees_of(case)
    inner, batch = trees[0].inner, jnp.arange(len(trees))
    signs = jnp.array([1.0 - 2 * tree.players for tree in trees])
    values, logits = signs * np.array([tree.worth for tree in trees]), jnp.array([tree.logits for tree in trees])

    def step(_: Any, __: Any, moves: Any, states: Any) -> tuple[Any, Any]:
        after = jnp.where(states < inner, states * width + 1 + moves, states)
        discount, priors = signs[batch, states] * signs[batch, after], logits[batch, jnp.minimum(after, inner - 1)]
        return mctx.RecurrentFnOutput(
            reward=0 * discount, discount=discount, prior_logits=priors, value=values[batch, after]
        ), after

    root = mctx.RootFnOutput(prior_logits=logits[:, 0], value=values[:, 0], embedding=0 * batch)
    transform = functools.partial(
        mctx.qtransform_completed_by_mix_value, value_scale=value_scale, maxvisit_init=visit_offset, epsilon=least_range
    )
    options = {"qtransform": transform, "max_num_considered_actions": considered, "gumbel_scale": 0.0}
    found = mctx.gumbel_muzero_policy((), jax.random.key(0), root, step, visits, **options)
    summary = found.search_tree.summary()
    rows = zip(found.action.tolist(), summary.visit_counts.tolist(), summary.qvalues.tolist(), strict=True)
    return [{"move": move, "visits": list(map(int, counts)), "q": np.round(q, 5).tolist()} for move, counts, q in rows]


if __name__ == "__main__":
    jax.config.update("jax_enable_x64", True)
    cases = ",\n".join(json.dumps(search(case), separators=(",", ":")) for case in CASES)
    FILE.write_text(f'{{"mctx": "{importlib.metadata.version("mctx")}", "cases": [\n{cases}\n]}}\n')
