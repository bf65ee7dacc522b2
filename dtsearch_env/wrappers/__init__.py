"""Wrappers that fit the environments to other libraries. As in Gymnasium, `vector` has their vector forms."""

from dtsearch_env.wrappers import vector
from dtsearch_env.wrappers.single import MaskInObservation, NumericInfo

__all__ = ["MaskInObservation", "NumericInfo", "vector"]
