"""A batch's `info` in Gymnasium's form: an array for each key, and under `_key` which environments have it."""

from typing import Any

import numpy as np

from dtsearch_env.core.batch import Batch


def progress_infos(batch: Batch, chosen: np.ndarray | None) -> dict[str, Any]:
    """The keys of every step, for the chosen rows or for all."""
    infos: dict[str, Any] = {}
    for name, column in (("action_mask", batch.rows.masks), *batch.progress_columns):
        if chosen is None:
            infos[name], infos[f"_{name}"] = column.copy(), batch.everywhere.copy()
        else:
            infos |= _only(name, column, chosen)
    return infos


def outcome_infos(batch: Batch, ended: np.ndarray) -> dict[str, Any]:
    """The keys of an episode's last step, which a truncated one lacks."""
    infos: dict[str, Any] = {}
    if batch.step_limit is not None and not ended.any():
        return infos
    for name in batch.outcome_type.names or ():
        column = batch.rows.outcomes[name]
        if name in batch.outcome_words:
            words = np.array(batch.outcome_words[name], object)
            infos[name], infos[f"_{name}"] = np.where(ended, words[column], np.array(None)), ended.copy()
        elif name in batch.coded_fields:
            infos[name], infos[f"_{name}"] = _decoded(batch, name, ended), ended.copy()
        elif column.dtype.kind != "f":
            infos |= _only(name, column, ended)
        elif (known := ended & ~np.isnan(column)).any():
            infos |= _only(name, column, known)
    return infos


def final_observations(batch: Batch, ended: np.ndarray) -> dict[str, Any]:
    observations = np.empty(batch.size, object)
    for row in np.flatnonzero(ended).tolist():
        observations[row] = batch.observation(row)
    return {"final_obs": observations, "_final_obs": ended.copy()}


def _decoded(batch: Batch, name: str, ended: np.ndarray) -> np.ndarray:
    """A Python game's moves: whole numbers if they all are, and else objects."""
    rows = np.flatnonzero(ended).tolist()
    moves = [batch.decode(row, name, batch.rows.outcomes[name].item(row)) for row in rows]
    column = (
        np.zeros(batch.size, np.int64) if all(type(move) is int for move in moves) else np.empty(batch.size, object)
    )
    for row, move in zip(rows, moves, strict=True):
        column[row] = move
    return column


def _only(name: str, column: np.ndarray, present: np.ndarray) -> dict[str, np.ndarray]:
    values = np.zeros(column.shape, column.dtype)
    values[present] = column[present]
    return {name: values, f"_{name}": present.copy()}
