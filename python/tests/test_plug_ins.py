import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import softmax, xlogy

import naive
import r2mdp
from r2mdp import InputError, LawError, Model, check_laws, solve


def negative_entropy(policy):
    return xlogy(policy, policy).sum()


class Entropy:
    penalty = staticmethod(negative_entropy)

    def greedy(self, q):
        return softmax(q)


class L1:
    contains_nominal = True

    def worst_case(self, nominal, values):
        return naive.l1_worst(0.2)(nominal, values)

    def excess(self, nominal, probabilities):
        return np.abs(probabilities - nominal).sum() - 0.2


@pytest.mark.parametrize("regularizer", [negative_entropy, Entropy()])
def test_a_penalty_of_ones_own(arrays, model, regularizer):
    solution = solve(model, 0.9, regularizer=regularizer)
    assert solution.error_bound <= 1e-6
    assert_allclose(solution.values, naive.iterate(*arrays, 0.9, naive.soft_maximum(1)), rtol=0, atol=1e-6)


def test_a_penalty_is_told_the_columns_of_the_actions_that_a_state_has():
    table = {
        "state": ["a", "a", "b", "b"],
        "action": [10, 20, 20, 30],
        "next": ["b", "b", "z", "z"],
        "p": [1] * 4,
        "r": [0] * 4,
    }
    costs = np.array([[1, 2, np.nan], [np.nan, 4, 3]])
    solution = solve(table, 0, regularizer=lambda policy, at: policy @ costs[at.state, at.actions])
    assert_allclose(solution.values, [-1, -3, 0], atol=1e-6)


@pytest.mark.parametrize("keywords", [{}, {"reward_radius": 0.5}, {"regularizer": r2mdp.Shannon()}])
def test_a_set_of_ones_own(model, keywords):
    expected = solve(model, 0.9, uncertainty=r2mdp.Ball("l1", 0.2), **keywords).values
    for uncertainty in [L1(), naive.l1_worst(0.2)]:
        assert_allclose(solve(model, 0.9, uncertainty=uncertainty, **keywords).values, expected, rtol=0, atol=2e-6)


@pytest.mark.parametrize("keywords", [{"support": "all"}, {"perturb": "actions"}])
def test_a_set_of_ones_own_may_leave_the_successors(model, keywords):
    def contamination(nominal, values):
        return 0.9 * nominal + 0.1 * np.eye(len(values))[values.argmin()]

    expected = solve(model, 0.9, uncertainty=r2mdp.Contamination(0.1), **keywords).values
    assert_allclose(solve(model, 0.9, uncertainty=contamination, **keywords).values, expected, rtol=0, atol=2e-6)


def test_a_wrong_answer_is_an_error(model):
    with pytest.raises(InputError, match="not convex"):
        solve(model, 0.9, regularizer=lambda policy: -50 * (policy**2).sum())
    with pytest.raises(InputError, match="must be one number"):
        solve(model, 0.9, regularizer=lambda policy: policy**2)
    for wrong in [lambda p, v: 2 * p, lambda p, v: p[1:], lambda p, v: None, lambda p, v: p * np.nan]:
        with pytest.raises(InputError, match=r"state \d.*must return \d probabilities"):
            solve(model, 0.9, uncertainty=wrong)
    with pytest.raises(r2mdp.UsageError, match="`transition_radius` needs another set"):
        solve(model, 0.9, uncertainty=L1(), transition_radius=0.1)


def test_right_plug_ins_obey_the_laws():
    for plug_in in [Entropy(), L1()]:
        assert "no law is broken" in check_laws(plug_in, cases=10)
    assert check_laws(negative_entropy, cases=3).startswith("negative_entropy, in f64")


def test_wrong_plug_ins_break_the_laws():
    class Hasty(Entropy):
        def greedy(self, q):
            return softmax(2 * q)

    class Timid(L1):
        def worst_case(self, nominal, values):
            return naive.l1_worst(0.1)(nominal, values)

    for plug_in in [Hasty(), Timid()]:
        with pytest.raises(LawError, match="BROKEN"):
            check_laws(plug_in, cases=10)
    with pytest.raises(AssertionError, match="BROKEN +Convexity"):
        check_laws(lambda policy: -(policy**2).sum(), cases=3, model=Model.from_arrays([[[1], [1]]], [[0, 1]]))


def test_greedy_steps_on_a_batch():
    q = np.random.default_rng(4).normal(size=(5, 7, 4))
    q[0, 0] = 0
    assert_allclose(r2mdp.greedy(q).value, q.max(axis=-1))
    robust = r2mdp.greedy(q, uncertainty=r2mdp.Contamination(0.1))
    assert_allclose(robust.value, 0.9 * q.max(axis=-1) + 0.1 * q.min(axis=-1), atol=1e-12)
    q[1, :, 2] = -np.inf
    for regularizer in [r2mdp.Shannon(), negative_entropy]:
        value, policy = r2mdp.greedy(q, regularizer)
        assert_allclose(value, naive.soft_maximum(1)(q), rtol=0, atol=1e-6)
        assert_allclose(policy, softmax(q, axis=-1), rtol=0, atol=1e-3)
    q[3, 2, 1] = np.nan
    with pytest.raises(InputError, match=r"nan at \(3, 2, 1\)"):
        r2mdp.greedy(q)


def test_worst_cases_on_a_batch():
    rng = np.random.default_rng(5)
    values, nominal = rng.normal(size=(20, 5)), rng.multinomial(6, [0.2] * 5, 20) / 6
    value, worst = r2mdp.worst_case(values, r2mdp.Ball("l1", 0.4), nominal)
    assert_allclose(worst, [naive.l1_worst(0.4)(*row) for row in zip(nominal, values)], atol=1e-12)
    assert_allclose(value, (worst * values).sum(axis=1))
    assert_allclose(r2mdp.worst_case(values, r2mdp.Cvar(0.6)).value, np.sort(values)[:, :2].mean(axis=1))
    assert_allclose(r2mdp.worst_case(values, r2mdp.Contamination(1), nominal, support="all").value, values.min(axis=1))
    nominal[7] /= 2
    with pytest.raises(InputError, match="row 7.*sum to 0.5"):
        r2mdp.worst_case(values, r2mdp.Cvar(0.5), nominal)
    with pytest.raises(InputError, match="radius is -1"):
        r2mdp.worst_case(values, r2mdp.Ball("l1", -1))


def test_tensors_come_back_as_tensors():
    torch = pytest.importorskip("torch")
    q = torch.tensor([[1.0, 3.0], [2.0, 0.0]], requires_grad=True)
    for value in [r2mdp.greedy(q, None, r2mdp.Contamination(0.5)).value, r2mdp.worst_case(q, r2mdp.Cvar(0)).value]:
        assert (value.tolist(), value.dtype, value.requires_grad) == ([2, 1], torch.float32, False)


def test_an_answer_with_an_odd_stride_is_read(model):
    def unchanged(nominal, _):
        packed = np.zeros(len(nominal), [("index", "i4"), ("probability", "f8")])
        packed["probability"] = nominal
        return packed["probability"]

    assert_allclose(r2mdp.solve(model, 0.9, uncertainty=unchanged).values, r2mdp.solve(model, 0.9).values, atol=2e-6)
