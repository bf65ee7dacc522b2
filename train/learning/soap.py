"""SOAP (Vyas and others, 2024): Adam, in the eigenvectors of each layer's gradient covariances."""

import numpy as np

from dtsearch_core.storage import StoredArrays

_MOMENTUM, _MEMORY, _EPSILON = 0.9, 0.98, 1e-7
_STEPS_A_BASIS = 20


class Soap:
    """For matrices of these shapes, by name."""

    def __init__(self, shapes: dict[str, tuple[int, ...]]) -> None:
        self._steps, self._moments = 0, {}
        for name, (rows, columns) in shapes.items():
            sizes = dict.fromkeys(("mean", "square"), (rows, columns))
            sizes |= dict.fromkeys(("rows", "left"), (rows, rows)) | dict.fromkeys(("columns", "right"), (columns,) * 2)
            self._moments[name] = {part: np.zeros(size, np.float32) for part, size in sizes.items()}

    def directions(self, gradients: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        """What to subtract from each matrix, times the learning rate."""
        self._steps += 1
        return {name: self._direction(self._moments[name], gradient) for name, gradient in gradients.items()}

    def _direction(self, moments: dict[str, np.ndarray], gradient: np.ndarray) -> np.ndarray:
        moments["mean"] += (1 - _MOMENTUM) * (gradient - moments["mean"])
        for part, basis, outer in (
            ("rows", "left", gradient @ gradient.T),
            ("columns", "right", gradient.T @ gradient),
        ):
            moments[part] += (1 - _MEMORY) * (outer - moments[part])
            if self._steps % _STEPS_A_BASIS == 1 or self._steps < _STEPS_A_BASIS:
                moments[basis][:] = np.linalg.eigh(moments[part].astype(float))[1]
        left, right = moments["left"], moments["right"]
        moments["square"] += (1 - _MEMORY) * ((left.T @ gradient @ right) ** 2 - moments["square"])
        mean = left.T @ moments["mean"] @ right / (1 - _MOMENTUM**self._steps)
        return left @ (mean / (np.sqrt(moments["square"] / (1 - _MEMORY**self._steps)) + _EPSILON)) @ right.T

    def state(self) -> dict[str, np.ndarray]:
        arrays = {
            f"soap.{name}.{part}": array for name, parts in self._moments.items() for part, array in parts.items()
        }
        return arrays | {"soap.steps": np.array([self._steps], np.int64)}

    def restore(self, stored: StoredArrays) -> None:
        self._steps = stored.array("soap.steps", np.int64, (1,)).item()
        for name, parts in self._moments.items():
            for part, array in parts.items():
                array[:] = stored.array(f"soap.{name}.{part}", np.float32, array.shape)
