"""MaskablePPO with one scorer shared across slots, from scratch or from a clone of an analytic policy."""

from typing import Any, cast

import numpy as np
import torch
from sb3_contrib import MaskablePPO
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.vec_env import VecEnv, VecEnvWrapper

from agents.learned import Learned
from agents.scorer import Scorer
from agents.slot_policy import SlotNetworks, SlotPolicy
from dtsearch_core.storage import StoredArrays
from dtsearch_env.vector.sb3 import make_sb3_env
from train.learning.analytic import analytic_scorer
from train.learning.learner import restore_torch_state, torch_state
from train.learning.settings import ANY_DECISION, GAME, Settings
from train.learning.tasks import Decisions, Games

_ENVS, _STEPS_AN_UPDATE = 256, 64
_OPTIONS: dict[str, Any] = {"gamma": 1.0, "gae_lambda": 0.95, "batch_size": 2048, "n_epochs": 1, "max_grad_norm": 1.0}
_LEARNING_RATE, _WARM_LEARNING_RATE = 0.005, 0.001
_SAMPLE_STEPS, _CLONING_SLOT_STEPS, _CLONING_BATCH = 40, 6_400, 512
_FIRST_LOGIT = 1.0


class _InTreeUnits(VecEnvWrapper):
    """Rewards of the size that the learning rates suit, whatever the game's scale."""

    def __init__(self, envs: VecEnv, unit: float) -> None:
        super().__init__(envs)
        self._unit = unit

    def reset(self) -> Any:
        return self.venv.reset()

    def step_wait(self) -> Any:
        observations, rewards, ended, infos = self.venv.step_wait()
        return observations, rewards / np.float32(self._unit), ended, infos


class ProximalPolicy:
    def __init__(self, settings: Settings, task: Decisions | Games) -> None:
        self._settings, env_id = settings, GAME if settings.env == GAME else ANY_DECISION
        envs = make_sb3_env(env_id, min(_ENVS, settings.steps // _STEPS_AN_UPDATE + 1), **task.env_options)
        self._env = _InTreeUnits(envs, settings.unit)
        self._rate = 0.0
        batch_size = min(_OPTIONS["batch_size"], self._env.num_envs * _STEPS_AN_UPDATE)
        options: dict[str, Any] = _OPTIONS | {"batch_size": batch_size}
        self._model = MaskablePPO(
            SlotPolicy,
            self._env,
            lambda _: self._rate,
            _STEPS_AN_UPDATE,
            policy_kwargs={"layout": settings.layout},
            device="cpu",
            **options,
        )
        self._model.set_logger(Logger(None, []))
        self._networks = cast(SlotNetworks, self._model.policy.mlp_extractor)

    def learn(self, round_number: int, rng: np.random.Generator) -> dict[str, float]:
        settings = self._settings
        self._env.seed(int(rng.integers(2**62)))
        if round_number == 0:
            self._prepare(rng)
        self._rate = (_WARM_LEARNING_RATE if settings.warm_start else _LEARNING_RATE) * (
            1 - round_number / settings.rounds
        )
        self._model.learn(settings.steps, log_interval=None)  # type: ignore[arg-type]
        logged = self._model.logger.name_to_value
        return {name: float(logged[f"train/{name}"]) for name in ("entropy_loss", "value_loss", "approx_kl")}

    def _prepare(self, rng: np.random.Generator) -> None:
        """Set the inputs' scale from a sample, and clone the teacher on it if there is one."""
        settings = self._settings
        teacher = settings.warm_start and Learned(analytic_scorer(settings.warm_start, settings), env=self._env)
        steps = min(_CLONING_SLOT_STEPS // max(settings.slots, 16) if teacher else _SAMPLE_STEPS, settings.steps)
        observations, masks, actions = self._watch(teacher, steps, rng)
        self._networks.standardise(observations)
        torch.nn.init.constant_(self._networks.actor.direct.bias, _FIRST_LOGIT + 2 * (settings.env == GAME))
        if teacher:
            self._clone(observations, masks, actions, rng)

    def _watch(self, teacher: Any, steps: int, rng: np.random.Generator) -> list[torch.Tensor]:
        """Observations, masks and actions of the teacher, or of a random policy."""
        observations, seen = self._env.reset(), []
        for _ in range(steps):
            masks = np.array(self._env.env_method("action_masks"))
            actions = teacher.predict(observations)[0] if teacher else (rng.random(masks.shape) * masks).argmax(1)
            seen.append((observations, masks, actions))
            observations = self._env.step(actions)[0]
        return [torch.tensor(np.concatenate(column)) for column in zip(*seen, strict=True)]

    def _clone(
        self, observations: torch.Tensor, masks: torch.Tensor, actions: torch.Tensor, rng: np.random.Generator
    ) -> None:
        adam, updates = torch.optim.Adam(self._networks.actor.parameters()), len(actions) // 40 + 1
        for update in range(updates):
            batch = torch.tensor(rng.integers(len(actions), size=_CLONING_BATCH))
            adam.param_groups[0]["lr"] = 0.03 * (1 - update / updates)
            logits = self._networks.forward_actor(observations[batch]).masked_fill(~masks[batch], -1e8)
            adam.zero_grad()
            torch.nn.functional.cross_entropy(logits, actions[batch]).backward()
            adam.step()

    def scorer(self) -> Scorer:
        return Scorer(self._settings.layout, *self._networks.actor.export(), **self._settings.scorer_options)

    def state(self) -> dict[str, np.ndarray]:
        return torch_state(self._model.policy, self._model.policy.optimizer)

    def restore(self, stored: StoredArrays) -> None:
        restore_torch_state(self._model.policy, self._model.policy.optimizer, stored)
