"""The built-in regularizers and sets, and the forms that your own may take."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, Protocol, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray


@dataclass(frozen=True)
class Shannon:
    """The negative entropy, times the temperature. The greedy policy is a softmax."""

    temperature: float = 1.0


@dataclass(frozen=True)
class Kl:
    """The KL divergence from a reference policy of states × actions, which is uniform by default.

    Each state's reference is divided by its sum over the actions that the state has.
    """

    temperature: float = 1.0
    reference: ArrayLike | None = None


@dataclass(frozen=True)
class Tsallis:
    """The temperature times (‖π‖² − 1)/2. The greedy policy drops poor actions."""

    temperature: float = 1.0


@dataclass(frozen=True)
class Ball:
    """A ball in the norm "l1", "l2", "linf" or "lp:P". With `constraint="free"`, it is the paper's R².

    As with the other sets, the radius may also be an array of states, or of states × actions.
    """

    norm: str
    radius: ArrayLike


@dataclass(frozen=True)
class Divergence:
    """The distributions within a radius of the nominal one, in the KL or the χ² divergence."""

    kind: Literal["kl", "chi2"]
    radius: ArrayLike


@dataclass(frozen=True)
class Contamination:
    """With this probability, nature chooses the result."""

    radius: ArrayLike


@dataclass(frozen=True)
class Cvar:
    """Nature leaves out this share of the best results."""

    radius: ArrayLike


@dataclass(frozen=True)
class Wasserstein:
    """Nature moves probability between states, and the mean distance that it moves is at most the radius.

    `distances` is states × states. Nothing moves where a dense array is infinite, or a sparse one has no entry.
    """

    radius: float
    distances: Any


class Context(NamedTuple):
    """Where a penalty is paid. A penalty with a second parameter is given one."""

    state: int | None
    """The state's row, if the states are numbered."""
    actions: NDArray[np.int64]
    """The column of each entry of the policy. A state may lack some actions."""
    observation: NDArray[np.float64]
    """The features, if a network is being trained."""


class OwnRegularizer(Protocol):
    """It may also have `greedy`, which is given the q-values in place of a policy, and returns the best policy."""

    @property
    def penalty(self) -> Callable[..., Any]: ...


class OwnSet(Protocol):
    """It may also have `excess(nominal, probabilities)` for the laws, and `contains_nominal = True` for speed."""

    def worst_case(self, nominal: NDArray[np.float64], values: NDArray[np.float64], /) -> ArrayLike: ...


Regularizer: TypeAlias = Shannon | Kl | Tsallis | OwnRegularizer | Callable[..., Any] | str
UncertaintySet: TypeAlias = (
    Ball | Divergence | Contamination | Cvar | Wasserstein | OwnSet | Callable[..., ArrayLike] | str
)
