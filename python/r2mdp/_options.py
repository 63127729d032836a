"""The types of the keywords. `docs/command-line.md` describes the flags of the same names."""

from collections.abc import Callable, Mapping, Sequence
from os import PathLike
from typing import Any, Literal, TypeAlias, TypedDict

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._plug_ins import Regularizer, UncertaintySet

Floats: TypeAlias = NDArray[np.float64]
Id: TypeAlias = int | str
Path: TypeAlias = str | PathLike[str]
# A path, a pandas or polars frame, or a dictionary of columns. Neither library need be installed.
Table: TypeAlias = Any
States: TypeAlias = Id | Sequence[Id] | ArrayLike
# A constant, or a line: (from, to, steps).
Schedule: TypeAlias = float | tuple[float, float, int]


class ProgressOptions(TypedDict, total=False):
    progress: bool | Callable[[str], object] | None


class ArrayOptions(TypedDict, total=False):
    terminal: States
    start: Id | ArrayLike | Table
    minimize: bool
    normalize: bool
    zero_rows: Literal["missing", "end"]


class ReadOptions(ArrayOptions, total=False):
    column: Mapping[str, str]
    reward_file: Table
    rewards: str | Literal[False]
    axes: Literal["states-first", "actions-first", "actions-last"]
    encoding: str


class ProblemOptions(ProgressOptions, total=False):
    regularizer: Regularizer | None
    temperature: float
    uncertainty: UncertaintySet | None
    set: str
    transition_radius: float
    perturb: Literal["transitions", "actions"]
    rect: Literal["sa", "s"]
    support: Literal["nominal", "all"]
    constraint: Literal["simplex", "free", "zero-sum"]
    reward_radius: float
    reward_set: str
    radii: Table
    weights: Table
    conic: bool


class PlanOptions(ProblemOptions, ReadOptions, total=False):
    horizon: int
    reach: States
    avoid: States
    until: States
    average: bool
    allow_infinite: bool
    optimistic: bool
    method: Literal["auto", "vi", "mpi", "pi", "lp"]
    evaluation_steps: int
    tolerance: float
    relative: bool
    max_iterations: int
    threads: int
    q_values: bool
    occupancy: bool
    worst_case: bool
    from_samples: bool
    hedge: float
    confidence: float
    states: int
    actions: int
    reward_range: tuple[float, float]
    successors: Table


class LearnOptions(ProblemOptions, ReadOptions, total=False):
    from_samples: bool
    double: bool
    step_size: Schedule
    exploration: Schedule
    time_limit: int


class TaskOptions(ProgressOptions, total=False):
    physics: Mapping[str, Any]
    time_limit: int
    preset: Literal["default", "paper"]


class TrainOptions(ProblemOptions, TaskOptions, total=False):
    discount: float
    randomize: Mapping[str, tuple[float, float]]
    draws: int
    hidden: Sequence[int]
    learning_rate: Schedule
    exploration: Schedule
    batch_size: int
    update_every: int
    n_steps: int
    huber: float
    max_gradient_norm: float
    validation_episodes: int
    checkpoint: Path
    checkpoint_every: int
    resume: bool
    # These have no flag. They are fields of the library's `DqnSettings`.
    capacity: int
    exploration_hold: int
    rescale: bool
    target_every: int
    target_share: float
    uncertain_ends: bool
    validate_every: int
    warm_up: int


def check_names(function: str, options: Mapping[str, Any], known: Any) -> None:
    if unknown := sorted(options.keys() - known.__optional_keys__):
        names = ", ".join(sorted(known.__optional_keys__))
        raise TypeError(f"{function}() got an unexpected keyword argument {unknown[0]!r}; it takes {names}")
