"""Testing a plug-in on random cases."""

from typing import Any, Literal

from numpy.typing import ArrayLike

from . import _native
from ._arrays import floats
from ._errors import LawError, UsageError
from ._model import Model
from ._problem import problem_keywords
from ._progress import showing_progress


def check_laws(
    regularizer: Any = None,
    *,
    uncertainty: Any = None,
    support: Literal["nominal", "all"] | None = None,
    model: Model | None = None,
    observations: ArrayLike | None = None,
    cases: int = 50,
    seed: int = 0,
) -> str:
    """Tests a regularizer or a set of your own, and returns the report. This is a whole test for pytest:

        def test_my_penalty():
            r2mdp.check_laws(my_penalty)

    A broken law raises `LawError`, which is an `AssertionError`, with a small counterexample. Give the `model` if
    the plug-in fits only one, and `observations` if a penalty reads them. `docs/laws.md` lists the laws.
    """
    __tracebackhide__ = True
    if uncertainty is None and hasattr(regularizer, "worst_case"):
        regularizer, uncertainty = None, regularizer
    keywords = problem_keywords({"regularizer": regularizer, "uncertainty": uncertainty, "support": support}, model)
    if ("penalty" in keywords) == ("own_set" in keywords):
        raise UsageError("give one regularizer or one set of your own")
    if observations is not None:
        keywords["observations"] = floats("observations", observations).tolist()
    keywords |= {"cases": cases, "seed": seed, "model": model and model._compiled}
    with showing_progress(keywords) as keywords:
        passed, report = _native.check_laws(keywords)
    plug_in = uncertainty if regularizer is None else regularizer
    # The report starts with the name of the Rust type that calls the plug-in.
    report = getattr(plug_in, "__name__", type(plug_in).__name__) + report[report.index(", in f64") :]
    if not passed:
        raise LawError(report)
    return report
