"""Planning and learning in robust and regularized Markov decision processes.

>>> import r2mdp
>>> model = r2mdp.Model.read("maze")
>>> solution = r2mdp.solve(model, discount=0.9, uncertainty=r2mdp.Ball("l1", 0.2))
>>> solution.error_bound <= 1e-6
True

Most keywords are the flags of the command `r2mdp`, with `_` for `-`. The manual's page is `docs/python.md`.
"""

import atexit as _atexit

from . import _native
from ._agent import Agent
from ._batches import Greedy, WorstCase, greedy, worst_case
from ._errors import (
    ConvergenceError,
    Error,
    FileError,
    InputError,
    InternalError,
    LawError,
    R2mdpWarning,
    UsageError,
)
from ._laws import check_laws
from ._learning import learn, train
from ._model import Model
from ._native import VERSION as __version__  # noqa: F401
from ._planning import evaluate, solve
from ._plug_ins import Ball, Contamination, Context, Cvar, Divergence, Kl, Shannon, Tsallis, Wasserstein
from ._solution import Solution
from ._stress import Stressed, play, stress

__all__ = [
    "Agent",
    "Ball",
    "Contamination",
    "Context",
    "ConvergenceError",
    "Cvar",
    "Divergence",
    "Error",
    "FileError",
    "Greedy",
    "InputError",
    "InternalError",
    "Kl",
    "LawError",
    "Model",
    "R2mdpWarning",
    "Shannon",
    "Solution",
    "Stressed",
    "Tsallis",
    "UsageError",
    "Wasserstein",
    "WorstCase",
    "check_laws",
    "evaluate",
    "greedy",
    "learn",
    "play",
    "solve",
    "stress",
    "train",
    "worst_case",
]

_atexit.register(_native.stop_jobs)

# Pickles and tracebacks then have the public names, and the private modules are free to change.
for _name in __all__:
    globals()[_name].__module__ = __name__
