import pickle

import gymnasium
import numpy as np
import pandas
import polars
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

import naive
import r2mdp
from r2mdp import InputError, Model, UsageError


def values(model, **keywords):
    return r2mdp.solve(model, 0.9, **{"uncertainty": r2mdp.Ball("l1", 0.2), **keywords}).values


def spread_out(array):
    wide = np.zeros([2 * length for length in array.shape])
    view = wide[(slice(None, None, -2),) * array.ndim]
    view[...] = array
    return view


def unaligned(array):
    return np.frombuffer(b"\0" + array.tobytes(), array.dtype, offset=1).reshape(array.shape)


LAYOUTS = [
    *(lambda it, kind=kind: it.astype(kind) for kind in ["f2", "f4", ">f8", np.longdouble, object]),
    np.asfortranarray,
    np.ndarray.tolist,
    spread_out,
    unaligned,
]


def test_arrays_give_the_values_of_naive_iteration(arrays, model):
    assert_allclose(values(model), naive.iterate(*arrays, 0.9, worst=naive.l1_worst(0.2)), rtol=0, atol=1e-6)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_another_width_order_or_stride_gives_the_same_result(arrays, model, layout):
    assert_array_equal(values(Model.from_arrays(*map(layout, arrays))), values(model))


def test_every_sparse_format_and_order_of_axes_gives_the_same_result(arrays, model):
    P, R = arrays
    matrix = sparse.csr_array(P.reshape(-1, 6))
    wide, halves = (
        matrix.copy(),
        sparse.csr_array((matrix.data.repeat(2) / 2, matrix.indices.repeat(2), 2 * matrix.indptr)),
    )
    wide.indices, wide.indptr, wide.data = wide.indices.astype("i8"), wide.indptr.astype("i8"), spread_out(wide.data)
    others = [Model.from_arrays(matrix.asformat(form), R.ravel()) for form in ["csr", "csc", "coo", "lil", "dok"]]
    others += [Model.from_arrays(it, R.astype(int)) for it in [wide, halves, matrix.astype("f4"), matrix.toarray()]]
    others += [
        Model.from_arrays(P.transpose(1, 0, 2), R, axes="actions-first"),
        Model.from_arrays(P.transpose(0, 2, 1), R[:, None].repeat(6, axis=1), axes="actions-last"),
        Model.from_arrays(matrix, sparse.csr_array(R.reshape(-1, 1) * (matrix > 0).toarray())),
    ]
    for other in others:
        assert_array_equal(values(other), values(model))


def test_a_matrix_of_many_blocks_is_copied_as_a_listed_one_is_assembled():
    rng, states = np.random.default_rng(1), 1500
    matrix = sparse.random_array((2 * states, states), density=0.01, rng=rng, format="csr") + sparse.vstack(
        [sparse.eye(states)] * 2
    )
    matrix, R = sparse.csr_array(matrix / matrix.sum(axis=1).reshape(-1, 1)), rng.random(2 * states)
    s_indices, a_indices = np.divmod(np.arange(2 * states), 2)
    listed = Model.from_arrays(matrix, R, s_indices=s_indices, a_indices=a_indices)
    assert pickle.dumps(Model.from_arrays(matrix, R)) == pickle.dumps(listed)


@pytest.mark.parametrize("form", [lambda P: P, lambda P: sparse.csr_array(P.reshape(-1, 6))])
@pytest.mark.parametrize(
    ("row", "reward", "words"),
    [
        ([0.5, np.nan, 0.5, 0, 0, 0], 0, "next state 1: the probability is NaN"),
        ([1.5, -0.5, 0, 0, 0, 0], 0, "next state 1: the probability is -0.5"),
        ([0.5, 0.4, 0, 0, 0, 0], 0, "sum to 0.9,"),
        ([0.333, 0.333, 0.333, 0, 0, 0], 0, "sum to 0.999,"),
        ([3, 1, 0, 0, 0, 0], 0, "sum to 4, not 1.*`normalize`"),
        ([1, 0, 0, 0, 0, 0], np.nan, "the reward is NaN"),
        ([1, 0, 0, 0, 0, 0], np.inf, "the reward is inf"),
    ],
)
def test_a_bad_row_is_named(arrays, form, row, reward, words):
    P, R = arrays
    P[4, 2], R[4, 2] = row, reward
    with pytest.raises(InputError, match=f"the arrays, state 4, action 2.*{words}") as caught:
        Model.from_arrays(form(P), R)
    assert (caught.value.state, caught.value.action) == ("4", "2")


def test_a_wrong_shape_is_named(arrays):
    P, R = arrays
    outside = sparse.csr_array(P.reshape(-1, 6))
    outside.indices[-1] = 6
    for wrong, words in [
        ((P[:, :, :5], R), r"P has the shape \(6, 3, 5\)"),
        ((P.transpose(1, 0, 2), R), 'axes="actions-first"'),
        ((P, R.T), r"R has the shape \(3, 6\), but it must be \(6, 3\)"),
        ((P.reshape(-1, 6)[:-1], R), "P has 17 rows"),
        ((P[:0], R), r"\(0, 3, 6\)"),
        ((P + 0j, R), "complex"),
        (([[1], [1, 0]], R), "P is no array"),
        ((outside, R), "state 5, action 2, next state 6"),
    ]:
        with pytest.raises(InputError, match=words):
            Model.from_arrays(*wrong)


def test_a_missing_action_keeps_its_column(arrays):
    P, R = arrays
    P[:, 1], R[:, 1], P[5], R[5] = 0, 0, 0, 0
    solution = r2mdp.solve(Model.from_arrays(P, R), 0.9, q_values=True)
    assert solution.model.allowed.tolist() == [[True, False, True]] * 5 + [[False] * 3]
    assert_allclose(solution.values, naive.iterate(P[:, ::2], R[:, ::2], 0.9), rtol=0, atol=1e-6)
    assert_allclose(solution.nominal_q, np.where(solution.model.allowed, R + 0.9 * P @ solution.values, np.nan))
    R[0, 1] = 99
    with pytest.warns(r2mdp.R2mdpWarning, match='state 0, action 1.*zero_rows="end"'):
        Model.from_arrays(P, R)
    assert r2mdp.solve(Model.from_arrays(P, R, zero_rows="end"), 0.9).values[0] == pytest.approx(99)


def test_the_keywords_of_arrays(arrays, model):
    P, R = arrays
    assert_array_equal(values(Model.from_arrays(8 * P, R, normalize=True)), values(model))
    costs = Model.from_arrays(P, -R, minimize=True, start=[0.5, 0.5, 0, 0, 0, 0])
    assert_array_equal(values(costs), -values(model))
    assert_array_equal(values(Model.from_arrays(P, -R), minimize=True), -values(model))
    assert r2mdp.solve(costs, 0.9).start_value == pytest.approx(-r2mdp.solve(model, 0.9).values[:2].mean())
    assert Model.from_arrays(P, R, terminal=[2, 3]).allowed.any(axis=1).tolist() == [1, 1, 0, 0, 1, 1]


@pytest.mark.parametrize("frame", [dict, pandas.DataFrame, polars.DataFrame])
def test_a_frame_is_read_as_a_file_is(model, frame):
    columns = model.to_dict()
    assert_array_equal(values(Model.from_frame(frame(columns))), values(model))
    columns["whither"] = columns.pop("next_state")
    assert_array_equal(values(frame(columns), column={"next": "whither"}), values(model))
    with pytest.warns(r2mdp.R2mdpWarning, match="did not use the column `extra`") as caught:
        Model.from_frame(frame(columns | {"extra": columns["state"]}), column={"next": "whither"})
    assert caught[0].filename == __file__
    for name in ["probability", "reward"]:
        columns = model.to_dict()
        columns[name][7] = np.nan
        with pytest.raises(InputError, match="the frame, row 7"):
            Model.from_frame(frame(columns))


def test_names_are_labels_and_an_index_is_a_column():
    rows = [
        ["home", "walk", "work, east", 1, 2.0],
        ["home", "nap", "home", 1, 0.1],
        ["work, east", "quit", "out", 1, 5],
    ]
    frame = pandas.DataFrame(rows, columns=["state", "action", "next_state", "probability", "reward"])
    solution = r2mdp.solve(frame.set_index(["state", "action"]), 0.5, start="home")
    assert solution.states.tolist() == ["home", "work, east", "out"]
    assert solution.to_frame().values.tolist() == [["home", "walk", 1, 4.5], ["work, east", "quit", 1, 5]]
    assert solution.start_value == 4.5


@pytest.mark.parametrize("name", ["FrozenLake8x8-v1", "Taxi-v4", "CliffWalkingSlippery-v1"])
def test_gymnasiums_tables_end_where_its_episodes_do(name):
    environment = gymnasium.make(name).unwrapped
    states, actions = environment.observation_space.n, environment.action_space.n
    steps = np.array([(s, a, *it) for s in range(states) for a in range(actions) for it in environment.P[s][a]], float)
    (state, action, following), (p, reward, done) = steps[:, [0, 1, 3]].T.astype(int), steps[:, [2, 4, 5]].T
    truth = np.zeros(states)
    for _ in range(600):
        q = np.zeros((states, actions))
        np.add.at(q, (state, action), p * (reward + 0.95 * (1 - done) * truth[following]))
        truth = q.max(axis=1)
    solution = r2mdp.solve(Model.from_gymnasium(environment), 0.95)
    goes_on = solution.model.allowed.any(axis=1)[:states]
    assert goes_on.mean() > 0.8
    assert_allclose(solution.values[:states][goes_on], truth[goes_on], rtol=0, atol=1e-6)
    assert solution.start_value == pytest.approx(environment.initial_state_distrib @ truth, abs=1e-6)


def test_an_environment_without_a_table_is_refused():
    with pytest.raises(UsageError, match="no table"):
        Model.from_gymnasium(gymnasium.make("CartPole-v1"))


def test_a_goal_that_done_rows_would_miss_is_refused():
    table = {"state": [0, 0, 1], "action": [0, 1, 0], "next": [1, 1, 0], "p": [1] * 3, "r": [0] * 3, "done": [1, 0, 0]}
    with pytest.raises(InputError, match="`reach` names 1.*`terminal`"):
        r2mdp.evaluate(Model.from_frame(table), [0, 0], reach=1)
    assert r2mdp.evaluate(Model.from_frame(table, terminal=1), [0, 0], reach=1).values[0] == 1


@pytest.mark.parametrize("name", ["model.csv", "model.csv.gz", "model.npz", "model.umb", "model.drn"])
def test_each_format_is_written_and_read(model, tmp_path, name):
    model.write(tmp_path / name)
    assert_allclose(values(tmp_path / name), values(model), rtol=0, atol=1e-9)
    with pytest.raises(r2mdp.FileError, match="absent"):
        Model.read(tmp_path / f"absent-{name}")


def test_writing_warns_of_what_is_lost(arrays, tmp_path):
    costs = Model.from_arrays(*arrays, minimize=True)
    with pytest.warns(r2mdp.R2mdpWarning, match="does not mark costs"):
        costs.write(tmp_path / "model.drn")
    with pytest.raises(r2mdp.UsageError, match="the formats are"):
        costs.write(tmp_path / "model.npz.gz")


def test_a_pickled_model_keeps_its_set_its_start_and_its_costs():
    common = {"state": ["a", "a"], "action": ["go", "go"], "cost": [1, 3]}
    bounds = common | {"next": ["b", "c"], "lower": [0.2, 0.3], "upper": [0.7, 0.8]}
    outcomes = common | {"next": ["b", "c"], "idoutcome": [0, 1], "probability": [1, 1]}
    for table, uncertainty, cost in [(bounds, "interval", 2.6), (outcomes, "outcomes", 3)]:
        stored = pickle.dumps(Model.from_frame(table, start="a"))
        assert r2mdp.solve(pickle.loads(stored), 0.9, uncertainty=uncertainty).start_value == pytest.approx(cost)
    with pytest.raises(InputError, match="damaged"):
        pickle.loads(stored.replace(b"next_states", b"next_stages"))
