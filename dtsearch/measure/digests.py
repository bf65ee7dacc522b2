"""A digest of any object: of its data, its weights and the user's code that it reaches.

It tells whether a policy has changed itself between two calls, and whether a run's folder is of the same policy.
"""

import functools
import hashlib
import pickle
import types
from typing import Any, NamedTuple

import gymnasium as gym

from agents.sb3.as_trained import is_model
from dtsearch_env import Game
from dtsearch_env.measuring.fingerprint import fingerprint
from dtsearch_env.measuring.reach import is_users, parts_of, plain_content

_CODE = (type, types.FunctionType, types.ModuleType)
_WRAPPED_CODE = (
    types.MethodType,
    property,
    staticmethod,
    classmethod,
    functools.cached_property,
    type(functools.cache(int)),
)
_CONSTANT = (types.GetSetDescriptorType, types.MemberDescriptorType)
_OURS = ("agents.", "dtsearch.")


class Digest(NamedTuple):
    text: str
    is_whole: bool  # false if it reaches what cannot be read: a file, a generator, or a live environment


def digest_of(thing: Any, reads_games: bool = True) -> Digest:
    """Without `reads_games` a game stands as its name, which is far quicker."""
    reader = _Reader(sink := _Sink(), pickle.HIGHEST_PROTOCOL)
    reader.reads_games = reads_games
    try:
        reader.dump(thing)
    except Exception:  # nested too deeply, or a user's `__reduce__` gave nonsense
        reader.is_whole = False
    return Digest(sink.hash.hexdigest()[:16], reader.is_whole)


class _Sink:
    def __init__(self) -> None:
        self.hash = hashlib.sha256()

    def write(self, content: Any) -> None:
        self.hash.update(content.raw() if isinstance(content, pickle.PickleBuffer) else content)


class _Reader(pickle.Pickler):
    """Its pickles are never loaded, so anything may stand as a list of its parts."""

    is_whole = reads_games = True

    def reducer_override(self, thing: Any) -> Any:
        if thing is list:
            return NotImplemented
        if (parts := self._parts(thing)) is not None:
            return list, (), None, iter(parts)
        try:
            return thing.__reduce_ex__(pickle.HIGHEST_PROTOCOL)
        except Exception:
            self.is_whole &= type(thing).__name__ == "_abc_data"  # a memo in every abstract class
            return list, ([type(thing).__name__],)

    def _parts(self, thing: Any) -> list[Any] | None:
        """None for what pickle reads well by itself."""
        if isinstance(thing, _CODE):
            module = thing.__name__ if isinstance(thing, types.ModuleType) else thing.__module__
            is_own = is_users(module) and not f"{module}.".startswith(_OURS)
            attributes = vars(thing) if isinstance(thing, types.FunctionType) else None
            return [*parts_of(thing), attributes] if is_own else [module, getattr(thing, "__qualname__", "")]
        if isinstance(thing, _WRAPPED_CODE):
            return list(parts_of(thing))
        if isinstance(thing, types.MappingProxyType):
            return list(thing.items())
        if isinstance(thing, _CONSTANT):
            return []
        if isinstance(thing, types.CodeType) or all(
            hasattr(type(thing), name) for name in ("detach", "grad")
        ):  # or a torch tensor
            return [plain_content(thing)]
        if isinstance(thing, Game):
            return [fingerprint(thing) if self.reads_games else thing.name]
        if is_model(thing):
            statistics = getattr(thing.get_vec_normalize_env(), "obs_rms", None)
            return [type(thing), *thing.policy.state_dict().items(), statistics]
        if isinstance(thing, gym.Env | gym.vector.VectorEnv):
            self.is_whole = False
            return [type(thing)]
        return None
