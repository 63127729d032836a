"""Q-learning and Double DQN."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, Any

import numpy as np

from . import _native
from ._agent import Agent
from ._environments import Environment, is_built_in, mapping, task_keywords
from ._errors import UsageError
from ._model import Model
from ._options import LearnOptions, Table, TrainOptions, check_names
from ._planning import as_model
from ._problem import problem_keywords
from ._progress import showing_progress
from ._solution import Solution
from ._tables import add_table, is_frame, is_path

if TYPE_CHECKING:
    from typing_extensions import Unpack


def learn(
    source: Model | Table | Environment, discount: float, *, steps: int, seed: int = 0, **options: Unpack[LearnOptions]
) -> Solution:
    """Learns a table by q-learning, with the keywords of `r2mdp learn`, and `uncertainty` as in `solve`.

    The source is a model, a log with `from_samples=True`, or a Gymnasium environment with discrete observations.
    A tuple of observations is numbered as by `numpy.ravel_multi_index`.
    """
    check_names("learn", options, LearnOptions)
    given: dict[str, Any] = {"discount": discount, "steps": steps, "seed": seed, **options}
    if given.pop("from_samples", False):
        keywords = problem_keywords(given, None)
        log = add_table(keywords, "the log", source)
        with showing_progress(keywords) as keywords:
            return Solution._of(None, _native.learn(log, keywords))
    is_id = isinstance(source, str) and (re.search(r"-v\d+$", source) or is_built_in(source))
    if not is_id and (isinstance(source, Model) or is_path(source) or is_frame(source)):
        model = as_model(source, given)
        with showing_progress(problem_keywords(given, model)) as keywords:
            return Solution._of(model, _native.learn(model._compiled, keywords))
    task, spaces = task_keywords(source, is_tabular=True)
    assert spaces is not None
    with showing_progress(problem_keywords(given, None) | task | {"physics": None}) as keywords:
        results = _native.learn_in_environment(spaces.states, keywords)
    return Solution._of(None, results | {"_first_ids": (spaces.first_state, spaces.first_action)})


def train(environment: Environment, steps: int | None = None, seed: int = 0, **options: Unpack[TrainOptions]) -> Agent:
    """Trains a network by Double DQN, with the keywords of `r2mdp train`, and `uncertainty` as in `solve`.

    The environment is "cartpole", "acrobot" or "mountaincar", or a Gymnasium environment with discrete actions.
    Give that as its id, or as a function that makes one. Several run side by side, so an instance is copied.
    `physics` and `randomize` are passed to the function as keywords.

    The agent is the network with the best validation. `checkpoint` names a file that is saved as training goes,
    and `resume=True` goes on from it.
    """
    check_names("train", options, TrainOptions)
    if options.get("checkpoint") is None and (options.get("resume") or options.get("checkpoint_every") is not None):
        raise UsageError("`resume` and `checkpoint_every` need `checkpoint`")
    ranges = {name: np.ravel(ends).tolist() for name, ends in mapping("randomize", options.get("randomize")).items()}
    task, spaces = task_keywords(environment, options.get("physics"), ranges)
    with showing_progress(problem_keywords({"steps": steps, "seed": seed, **options}, None) | task) as keywords:
        network, history = _native.train(keywords)
    return Agent._of(network, spaces, {name: np.array(column, dtype=np.float64) for name, column in history.items()})
