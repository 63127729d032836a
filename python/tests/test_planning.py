import pickle
from xml.etree import ElementTree

import numpy as np
import pandas
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

import naive
import r2mdp
from r2mdp import Ball, InputError, Model, UsageError, evaluate, solve

# From state 0, action 0 reaches state 1 three times in four, and action 1 pays more but reaches state 2.
COIN = {"state": [0, 0, 0], "action": [0, 0, 1], "next": [1, 2, 2], "p": [0.75, 0.25, 1], "reward": [1, 1, 2]}


@pytest.mark.parametrize(
    ("given", "flags"),
    [
        ({"regularizer": r2mdp.Shannon(3)}, {"regularizer": "shannon", "temperature": 3}),
        ({"regularizer": r2mdp.Kl(0.3)}, {"regularizer": "kl", "temperature": 0.3}),
        ({"regularizer": r2mdp.Tsallis(3)}, {"regularizer": "tsallis", "temperature": 3}),
        ({"uncertainty": Ball("lp:3", 0.1)}, {"set": "lp:3", "transition_radius": 0.1}),
        ({"uncertainty": r2mdp.Divergence("chi2", 0.1)}, {"set": "chi2", "transition_radius": 0.1}),
        ({"uncertainty": r2mdp.Cvar(0.1)}, {"set": "cvar", "transition_radius": 0.1}),
        ({"uncertainty": r2mdp.Contamination([0.1] * 6)}, {"set": "contamination", "transition_radius": 0.1}),
    ],
)
def test_an_object_stands_for_its_flags(model, given, flags):
    assert_allclose(solve(model, 0.9, **given).values, solve(model, 0.9, **flags).values, rtol=0, atol=2e-6)
    assert np.abs(solve(model, 0.9, **given).values - solve(model, 0.9).values).max() > 0.01


def test_a_reference_policy_and_radii_by_pair(arrays, model):
    rng, (P, R) = np.random.default_rng(2), arrays
    reference, radii = rng.dirichlet(np.ones(3), 6), rng.random((6, 3))
    expected = naive.iterate(P, R, 0.9, naive.soft_maximum(2, reference))
    assert_allclose(solve(model, 0.9, regularizer=r2mdp.Kl(2, reference)).values, expected, rtol=0, atol=1e-6)
    values = solve(model, 0.9, uncertainty=r2mdp.Contamination(radii), support="all").values
    q = R + 0.9 * ((1 - radii) * (P @ values) + radii * values.min())
    assert_allclose(q.max(axis=1), values, rtol=0, atol=2e-6)


@pytest.mark.parametrize("form", [np.array, sparse.csr_array])
@pytest.mark.parametrize("rect", ["sa", "s"])
def test_a_wasserstein_ball_with_equal_distances_is_an_l1_ball(model, form, rect):
    ball = r2mdp.Wasserstein(0.1, form(1 - np.eye(6)))
    expected = solve(model, 0.9, uncertainty=Ball("l1", 0.2), support="all", rect=rect).values
    assert_allclose(solve(model, 0.9, uncertainty=ball, rect=rect).values, expected, rtol=0, atol=2e-6)


def test_goals():
    ball = Ball("l1", 0.2)
    assert solve(COIN, reach=1).values[0] == pytest.approx(0.75)
    assert solve(COIN, reach=[1], avoid={2}, uncertainty=ball).values[0] == pytest.approx(0.65)
    assert solve(COIN, reach=np.array([1]), uncertainty=ball, optimistic=True).values[0] == pytest.approx(0.85)
    assert solve(Model.from_frame(COIN), reach=1, minimize=True).values[0] == 0
    assert solve(COIN, until=[1, 2], minimize=True).values[0] == pytest.approx(1)
    loop = Model.from_arrays([[[1]]], [1])
    assert solve(loop, 1, allow_infinite=True).values.tolist() == [np.inf]
    with pytest.raises(r2mdp.ConvergenceError, match="unbounded"):
        solve(loop, 1)
    unpaid = {name: column for name, column in COIN.items() if name != "reward"}
    assert solve(unpaid, reach=1).values[0] == pytest.approx(0.75)
    with pytest.raises(UsageError, match="only for `reach`"):
        solve(Model.from_frame(unpaid, rewards=False), 0.9)


def test_the_worst_model_earns_the_robust_values(model):
    robust = solve(model, 0.9, uncertainty=Ball("l2", 0.2), worst_case=True, occupancy=True)
    assert_allclose(evaluate(robust.worst_case, robust, 0.9).values, robust.values, rtol=0, atol=3e-6)
    assert robust.occupancy.sum() == pytest.approx(10)


def test_every_form_of_a_policy(arrays, model, tmp_path):
    (P, R), actions = arrays, np.array([2, 0, 1, 1, 0, 2])
    expected = np.linalg.solve(np.eye(6) - 0.9 * P[range(6), actions], R[range(6), actions])
    frame = pandas.DataFrame({"state": range(6), "action": actions})
    frame.to_csv(tmp_path / "policy.csv", index=False)
    solution = evaluate(model, actions, 0.9)
    for policy in [actions, np.eye(3)[actions], frame, tmp_path / "policy.csv", solution, solution.to_frame()]:
        assert_allclose(evaluate(model, policy, 0.9).values, expected, rtol=0, atol=1e-6)
    finite = solve(model, 1, horizon=4)
    for policy in [finite, finite.policy_by_step]:
        assert_allclose(evaluate(model, policy, 1, horizon=4).values, finite.values)
    for policy, words in [
        (finite.policy_by_step, "shape"),
        (np.ones((6, 3)), "state 0.*sum to 3"),
        ([3] * 6, "state 0"),
    ]:
        with pytest.raises(InputError, match=words):
            evaluate(model, policy, 0.9)


def test_a_log_gives_a_guarantee_below_the_truth(arrays, model):
    (P, R), rng = arrays, np.random.default_rng(3)
    state, action = rng.integers(6, size=20_000), rng.integers(3, size=20_000)
    following = rng.multinomial(1, P[state, action]).argmax(axis=1)
    log = pandas.DataFrame({"state": state, "action": action, "next_state": following, "reward": R[state, action]})
    known = {"from_samples": True, "states": 6, "actions": 3, "reward_range": (-8, 8)}
    solution = solve(log, 0.8, start=2, **known)
    assert solution.start_guaranteed == solution.guaranteed[2] < solution.start_value
    truth = evaluate(model, solution, 0.8).values
    # The least reward alone would guarantee −40.
    assert np.all(solution.guaranteed < truth) and np.all(solution.guaranteed > 0)
    assert "there are 3 actions (as stated)" in solution.assumptions
    for policy in [solution, solution.policy]:
        assert_allclose(evaluate(log, policy, 0.8, **known).values, solution.values, rtol=0, atol=2e-6)
    assert np.all(evaluate(log, "uniform", 0.8, **known).values < solution.values)
    assert solve(log, 0.8, from_samples=True, successors=model).guaranteed.mean() > solution.guaranteed.mean()
    with pytest.warns(r2mdp.R2mdpWarning, match="without `states`, `actions`, `reward_range`"):
        solve(log, 0.8, from_samples=True)
    for name, value in [("horizon", 3), ("uncertainty", Ball("l1", 0.1)), ("average", True)]:
        with pytest.raises(UsageError, match=f"from a log takes no {name}"):
            solve(log, 0.8, **known, **{name: value})


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"discount": None}, "give `discount`"),
        ({"rect": "s"}, "`rect` needs `uncertainty`"),
        ({"uncertainty": r2mdp.Cvar(0.1), "rect": "s"}, 'rect="s" needs a budget'),
        ({"uncertainty": Ball("l1", 0.1), "transition_radius": 0.2}, "already gives `transition_radius`"),
        ({"uncertainty": Ball("kl", 0.1)}, "norm of a ball"),
        ({"uncertainty": 0.1}, "not 0.1"),
        ({"regularizer": r2mdp.Shannon}, "a built-in one"),
        ({"method": "fast"}, "not one of auto"),
        ({"horizon": -1}, "horizon cannot be -1"),
        ({"hedge": 2}, "takes no hedge"),
        ({"terminal": 2}, "already read takes no terminal"),
    ],
)
def test_keywords_that_make_no_sense_are_refused(model, keywords, words):
    with pytest.raises(UsageError, match=words):
        solve(model, **{"discount": 0.9, **keywords})


def test_an_unknown_keyword_is_a_type_error(model):
    with pytest.raises(TypeError, match="'gamma'"):
        solve(model, gamma=0.9)


def test_a_solution_is_pickled_shown_and_drawn():
    solution = solve("maze", 0.9, q_values=True)
    copy = pickle.loads(pickle.dumps(solution))
    for name in ["values", "policy", "robust_q", "states", "error_bound"]:
        assert_array_equal(getattr(copy, name), getattr(solution, name))
    assert repr(copy).startswith("<Solution of 25 states") and repr(copy.model).startswith("<Model of 25 states")
    assert ElementTree.fromstring(copy._repr_svg_()).tag.endswith("svg")


def test_pandas_objects_go_by_their_labels(arrays, model):
    rng, order = np.random.default_rng(3), [3, 0, 5, 1, 4, 2]
    actions, radii = rng.integers(3, size=6), rng.random(6)
    start, reference = rng.dirichlet(np.ones(6)), rng.dirichlet(np.ones(3), 6)

    def start_value(actions, radii, start, reference):
        keywords = {"uncertainty": Ball("l1", radii), "regularizer": r2mdp.Kl(1, reference), "start": start}
        return evaluate(model, actions, 0.9, **keywords).start_value

    expected = pytest.approx(start_value(actions, radii, start, reference))
    series = [pandas.Series(it).iloc[order] for it in (actions, radii, start)]
    assert start_value(*series, pandas.DataFrame(reference).iloc[order, ::-1]) == expected
    assert start_value(series[0].to_dict(), radii, series[2].to_dict(), reference) == expected
    wide = pandas.DataFrame(np.eye(3)[actions]).iloc[order, ::-1]
    assert start_value(wide, radii, start, reference) == expected
    with pytest.raises(InputError, match="the labels of R"):
        Model.from_arrays(arrays[0], pandas.Series(radii, index=list("abcdef")))


def test_mistakes_in_a_call_are_named(model):
    costs = Model.from_frame({"state": [0], "next": [1], "cost": [1]})
    for call, message in [
        (lambda: evaluate(model, [0, 1, 7, 0, 0, 0], 0.9), "state 2, action 7"),
        (lambda: solve(model, 0.9, regularizer=lambda policy: policy @ policy, temperature=2), "has its own"),
        (lambda: solve(model, 0.9, regularizer=lambda policy: -100 * policy @ policy), "r2mdp.check_laws"),
        (lambda: solve(costs, 0.9, minimize=False), "cannot turn"),
    ]:
        with pytest.raises(r2mdp.Error, match=message):
            call()
