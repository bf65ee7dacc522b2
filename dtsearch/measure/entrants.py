"""What users enter for scoring, as specs or objects, and the names that these go by."""

import os
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import agents
from agents.sb3.as_trained import is_model
from agents.specs import file_digests, is_agent, is_built_in
from dtsearch.measure.contestant import Contestant
from dtsearch.measure.digests import digest_of
from dtsearch.measure.problem import AS_GIVEN, BUILT_IN
from dtsearch_core.errors import InputError
from dtsearch_env.whole_tree.layout import DEFAULT_OBSERVATION, TreeLayout


class Entrant(NamedTuple):
    """One agent: a spec, a class, a function of the observation, or an object with `predict` or `choose`.

    `view` says which of a `Problem`'s environments it acts in, or None for the one that it can read.
    """

    source: Any
    label: str
    view: str | None = None

    @classmethod
    def of(cls, source: Any, label: str | None = None) -> "Entrant":
        """A spec is its own label."""
        if isinstance(source, Entrant):
            return source
        if isinstance(source, str | os.PathLike):
            return cls(os.fspath(source), os.fspath(source))
        if not _is_one(source):
            raise InputError(
                "expected a spec such as 'mgss2', an object with `predict` or `choose`, or a function of the "
                f"observation, got {type(source).__name__}"
            )
        return cls(source, label or getattr(source, "__name__", type(source).__name__).strip("<>"))

    @property
    def key(self) -> Any:
        """The same for two entrants that need scoring only once."""
        return self.source if isinstance(self.source, str) else id(self.source), self.view

    def wanted_view(self) -> str:
        """Our agents read the built-in observation, whatever the user's policies see."""
        if self.view:
            return self.view
        if isinstance(self.source, str):
            return BUILT_IN if is_built_in(self.source) else AS_GIVEN
        layout = getattr(self.source, "_layout", None)
        reads_the_default = getattr(layout, "observation", "analytic") == (
            DEFAULT_OBSERVATION if isinstance(layout, TreeLayout) else "analytic"
        )
        return BUILT_IN if is_ours(self.source) and reads_the_default else AS_GIVEN

    def enter(self, game: Any, env: Any) -> Contestant:
        """The agent, made for an environment."""
        return self.enter_as(game, lambda source: agents.make(source, env))

    def enter_as(self, game: Any, make: Any) -> Contestant:
        is_made_here = isinstance(self.source, str | type)
        return Contestant(self.label, lambda _: make(self.source), game, closes=is_made_here)


class Method(NamedTuple):
    """A name, and its training runs. Most have one."""

    name: str
    runs: list[Entrant]

    @classmethod
    def of(cls, given: Any, name: str | None = None) -> "Method":
        """From one agent, or a list of runs."""
        if isinstance(given, Method):
            return given
        if _is_one(given) or not isinstance(given, Iterable) or isinstance(given, bytes | Mapping):
            entrant = Entrant.of(given, name)
            return cls(entrant.label if name is None else name, [entrant])
        if not (sources := list(given)):
            raise InputError(f"{name or 'a list of runs'} has no runs")
        if len(sources) == 1:
            return cls.of(sources[0], name)
        name = Entrant.of(sources[0]).label if name is None else name
        return cls(name, [Entrant.of(source, f"{name}, run {run}") for run, source in enumerate(sources)])


def methods_of(policies: Any) -> list[Method]:
    """From one agent, a list of agents, or a dict by name, in which a list is one method's training runs."""
    if isinstance(policies, Mapping):
        methods = [Method.of(given, str(name)) for name, given in policies.items()]
    else:
        is_several = isinstance(policies, Iterable) and not (_is_one(policies) or isinstance(policies, bytes))
        methods = []
        for given in policies if is_several else [policies]:
            method, taken = Method.of(given), {method.name for method in methods}
            if method.name in taken and not isinstance(given, str | os.PathLike):
                names = (f"{method.name} {number}" for number in range(2, len(taken) + 3))
                method = Method.of(given, next(name for name in names if name not in taken))
            methods.append(method)
    return methods


def identities(entrants: Iterable[Entrant]) -> dict[str, Any]:
    """A run's settings that change with the files that specs name, and with objects' code and weights."""
    specs = [entrant.source for entrant in entrants if isinstance(entrant.source, str)]
    objects = [digest_of(entrant.source).text for entrant in entrants if not isinstance(entrant.source, str)]
    return file_digests(specs) | ({"objects": objects} if objects else {})


def is_policy(agent: Any) -> bool:
    """Whether it can act in an environment."""
    return hasattr(agent, "predict") and not getattr(agent, "plays_only", False)


def is_ours(agent: Any) -> bool:
    """Whether it is one of the built-in agents, or such a class. A user's subclass is not."""
    module = (agent if isinstance(agent, type) else type(agent)).__module__
    return module.startswith("agents.") and module.split(".")[1] not in ("sb3", "episodes") and not is_model(agent)


def _is_one(thing: Any) -> bool:
    return isinstance(thing, str | os.PathLike | Entrant | Method) or is_agent(thing) or callable(thing)
