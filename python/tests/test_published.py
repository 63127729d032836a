"""Answers that others have published, and those that a convex solver found."""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

import r2mdp
from r2mdp import Model

REFERENCE = json.loads((Path(__file__).parents[2] / "tests/data/values.json").read_text())
# The default of pymdptoolbox's `example.forest`, as actions × states × states.
FOREST = np.array([[[0.1, 0.9, 0], [0.1, 0, 0.9], [0.1, 0, 0.9]], [[1, 0, 0]] * 3]), [[0, 0], [0, 1], [4, 2]]


@pytest.mark.filterwarnings("ignore::r2mdp.R2mdpWarning")
@pytest.mark.parametrize("problem", REFERENCE, ids=lambda it: f"{it['model']} {it['flags']}")
def test_a_reference_problem(problem, data):
    words = problem["flags"].split()
    keywords = {
        flag[2:].replace("-", "_"): float(value) if value[0].isdigit() else value
        for flag, value in zip(words[::2], words[1::2], strict=True)
    }
    model = Model.read(data / problem["model"])
    solution = r2mdp.solve(model, tolerance=1e-7, **keywords)
    assert_allclose(solution.values, problem["optimal"], rtol=0, atol=3e-7)
    uniform = r2mdp.evaluate(model, "uniform", tolerance=1e-7, **keywords)
    assert_allclose(uniform.values, problem["uniform_policy"], rtol=0, atol=3e-7)


def test_there_are_84_reference_problems():
    assert len(REFERENCE) == 84


def test_quantecons_example_in_both_of_its_forms():
    rows, pairs = [(0.5, 0.5), (0, 1), (0, 1)], {"s_indices": [0, 0, 1], "a_indices": [0, 1, 0]}
    for model in [
        Model.from_arrays([[(0.5, 0.5), (0, 1)], [(0, 1), (0.5, 0.5)]], [[5, 10], [-1, -np.inf]]),
        Model.from_arrays(rows, [5, 10, -1], **pairs),
        Model.from_arrays(sparse.csr_array(rows), [5, 10, -1], **pairs),
    ]:
        solution = r2mdp.solve(model, discount=0.95)
        assert_allclose(solution.values, [-8.57142857, -20], rtol=0, atol=1e-6)
        assert solution.policy.tolist() == [[1, 0], [1, 0]]


def test_pymdptoolboxs_forest():
    dense = Model.from_arrays(*FOREST, axes="actions-first")
    for model in [dense, Model.from_arrays([sparse.csr_matrix(it) for it in FOREST[0]], FOREST[1])]:
        solution = r2mdp.solve(model, discount=0.9)
        assert_allclose(solution.values, [26.244, 29.484, 33.484], rtol=0, atol=1e-6)
        assert solution.policy.argmax(axis=1).tolist() == [0, 0, 0]
    finite = r2mdp.solve(dense, discount=0.9, horizon=3)
    assert_allclose(finite.values_by_step.T, [[2.6973, 0.81, 0], [5.9373, 3.24, 1], [9.9373, 7.24, 4]])
    assert finite.policy_by_step.argmax(axis=2).T.tolist() == [[0, 0, 0], [0, 0, 1], [0, 0, 0]]
    assert r2mdp.solve(dense, average=True).gain == pytest.approx(3.24, abs=1e-6)
