"""Each pair of planning features agrees with a naive backup, or is refused for a stated reason."""

from functools import cache
from itertools import combinations, product

import numpy as np
import pandas
import pytest
from numpy.testing import assert_allclose

import oracle
import r2mdp

pytestmark = pytest.mark.filterwarnings("ignore:.*(its expected reward|no error bound|the guarantee holds only)")

# Nature cannot keep a run from states 4 and 5, so each goal has one fixed point. Nothing leads to state 0, and each
# pair lacks one more successor. State 1 has twin actions, so that a shared budget matters.
COUNTS = np.random.default_rng(0).integers(4, 8, (6, 2, 6))
COUNTS *= (np.arange(6) > 0) & (np.arange(6) != 1 + (np.arange(6)[:, None, None] + [[0], [2]]) % 5)
REWARDS = np.random.default_rng(1).uniform(1, 2, (6, 2, 6))
COUNTS[1, 1], REWARDS[1, 1] = COUNTS[1, 0], REWARDS[1, 0]
POLICY = np.linspace([0.1, 0.9], [0.8, 0.2], 6)

RADII = {"l1": 0.2, "l2": 0.1, "linf": 0.04, "kl": 0.02, "chi2": 0.04, "contamination": 0.12, "cvar": 0.1}
SETS = RADII | {"interval": 0, "outcomes": 0, "wasserstein": 0.1, "python": 0.15}
GOALS = {
    "discounted": {"discount": 0.7},
    "total": {"discount": 1, "terminal": [5]},
    "allow_infinite": {"discount": 1, "terminal": [5], "allow_infinite": True},
    "reach": {"reach": [4], "terminal": [5]},
    "avoid": {"reach": [4], "avoid": [3]},
    "until": {"until": [4, 5], "terminal": [5]},
    "average": {"average": True},
    "horizon": {"horizon": 2},
    "minimize": {"minimize": True},
}
NEED_A_SET = {"rect": "s", "support": "all", "constraint": "free", "perturb": "actions", "reward_radius": 0.1}
NEED_A_SET |= dict.fromkeys(["radii", "optimistic", "worst_case"], True)
OTHERS = {"start": 1} | dict.fromkeys(["evaluate", "relative", "q_values", "occupancy", "from_samples"], True)
FEATURES = GOALS | {name: {name: value} for name, value in (NEED_A_SET | OTHERS).items()}
FEATURES |= {name: {"set": name} for name in SETS}
FEATURES |= {f"{name}_penalty": {"regularizer": name} for name in oracle.PENALTIES if name}

# A feature of the first list is refused with one of the second. The error has the reason.
NO_BALL = "kl chi2 contamination cvar interval outcomes wasserstein python"
PENALTIES = "shannon_penalty kl_penalty tsallis_penalty python_penalty"
REFUSED = [
    ("from_samples", " ".join(FEATURES.keys() - {"discounted", "minimize", "evaluate", "start"}), "takes no|below 1"),
    ("reach avoid until average", "discounted constraint", "needs `discount` 1|needs constraint"),
    ("reach avoid", "until average", "`reach` cannot be used with"),
    ("until", "average", "`until` cannot be used with"),
    ("reach avoid", f"{PENALTIES} reward_radius", "a probability has no rewards"),
    ("reach avoid average", "allow_infinite", "needs a total reward"),
    ("horizon", "until average allow_infinite relative q_values occupancy worst_case", "`horizon` cannot be used"),
    ("occupancy", "total allow_infinite reach avoid until average", "needs a discount below 1"),
    ("allow_infinite", "constraint", "needs constraint"),
    ("allow_infinite", "q_values worst_case", "finite"),
    ("optimistic", "constraint reward_radius rect", "`optimistic` needs|a reward radius|share one budget"),
    ("constraint", f"{NO_BALL} support perturb worst_case", "are for norm balls|needs constraint"),
    ("rect", "contamination cvar interval outcomes python", "a budget to share"),
    ("perturb", "kl chi2 cvar wasserstein", "no power over the actions|cannot change the actions"),
    ("interval outcomes", "perturb support radii", "the model file gives the set"),
    ("wasserstein", "support radii", "has no such setting"),
    ("python", "radii", "has no such setting"),
]
# In theory, the first feature changes nothing beside the second.
SAME_WITHOUT = [
    ("rect", "linf"),  # An ℓ∞ budget is the same when it is shared.
    ("rect", "perturb"),  # Nature gains only from the better of two actions, so a mixture does not help.
    ("support", "perturb"),  # Nature may already take any action.
    ("minimize", "evaluate"),  # Nobody is left to choose.
    ("average", "total"),  # The gain is 0, and the relative values are the totals.
]
KEEP_THE_VALUES = {"relative", "q_values", "occupancy", "worst_case", "start"}


def describe(names):
    case = {key: value for name in names for key, value in FEATURES[name].items()}
    defaults = {"discount": 1 if case.keys() & {"reach", "until", "average"} else 0.8}
    return defaults | ({"set": "l1"} if case.keys() & NEED_A_SET else {}) | case


def can_be_stated(names):
    return all(describe(names).items() >= FEATURES[name].items() for name in names)


def radii(case):
    scale = np.linspace(0.3, 1, 12).reshape(6, 2)[:, : 1 if "rect" in case else 2]
    return SETS[case["set"]] * (scale if "radii" in case else np.ones((1, 1)))


def arrays(case):
    counts = COUNTS.copy()
    if "allow_infinite" in case:
        counts[0] = np.eye(6)[0]
    return counts / counts.sum(-1, keepdims=True), REWARDS


def table(p, r, case):
    columns = {"probability": p}
    if "from_samples" in case:
        columns = {"count": COUNTS}
    elif case.get("set") == "interval":
        columns |= dict(zip(["lower", "upper"], oracle.interval(p)))
    elif case.get("set") == "outcomes":
        return pandas.concat(table(it, r, {}).assign(idoutcome=n) for n, it in enumerate(oracle.outcomes(p)))
    ids = dict(zip(["state", "action", "next"], np.nonzero(p)))
    return pandas.DataFrame(ids | {name: it[p > 0] for name, it in (columns | {"reward": r}).items()})


def plan(source, case):
    options, name = dict(case), case.get("set")
    options["regularizer"] = {
        "shannon": r2mdp.Shannon(0.5),
        "kl": r2mdp.Kl(0.5, oracle.REFERENCE),
        "tsallis": r2mdp.Tsallis(0.5),
        "python": oracle.PENALTIES["python"],
    }.get(case.get("regularizer"))
    if "radii" in case:
        ids = dict(zip(["state"] if "rect" in case else ["state", "action"], np.indices(radii(case).shape)))
        options["radii"] = {key: it.ravel() for key, it in (ids | {"transition_radius": radii(case)}).items()}
    elif name in RADII:
        options["transition_radius"] = RADII[name]
    if name == "wasserstein":
        options |= {"set": None, "uncertainty": r2mdp.Wasserstein(0.1, abs(np.arange(6)[:, None] - np.arange(6)))}
    elif name == "python":
        options |= {"set": None, "uncertainty": lambda p, z: 0.85 * p + 0.15 * np.eye(len(z))[z.argmin()]}
    return r2mdp.evaluate(source, POLICY, **options) if options.pop("evaluate", 0) else r2mdp.solve(source, **options)


@cache
def read(*names):
    case = describe(names)
    return r2mdp.Model.read(table(*arrays(case), case), terminal=case.get("terminal"), minimize="minimize" in case)


@cache
def answer(*names):
    case = describe(names)
    if "from_samples" in case:
        return plan(table(*arrays(case), case), case)
    # Reading takes longer than solving, so cases share their models.
    model = read(*(name for name in names if name in {*GOALS, "interval", "outcomes"}))
    return plan(model, case | {"terminal": None})


def check(solution, p, r, case):
    sign = -1 if "minimize" in case else 1
    r = sign * r * ("reach" not in case)
    goes_on = ~np.isin(range(6), [it for key in ["terminal", "reach", "avoid", "until"] for it in case.get(key, [])])
    penalty, gain = oracle.PENALTIES[case.get("regularizer")], sign * (solution.gain or 0)
    nature = case | {"radius": radii(case) if "set" in case else None, "samples": COUNTS.sum(-1)}
    # The default tolerance bounds the error, and a residual is at most twice that.
    tolerance = 2e-6 * (abs(solution.values[np.isfinite(solution.values)]).max() if "relative" in case else 1)

    def agree(actual, expected):
        """A large number stands for an infinite value, which one more step must not bring back."""
        assert_allclose(*np.clip([actual, expected], -1e3, 1e3)[:, goes_on], rtol=0, atol=tolerance)

    def check_step(earned, values, policy):
        agree(values, earned(policy) - penalty(policy) - gain)
        agree(*((policy, POLICY) if "evaluate" in case else (values, oracle.best(earned, penalty) - gain)))

    values, policy = np.clip(sign * solution.values, -1e3, 1e3), solution.policy
    at_ends = sign * np.isin(range(6), case.get("reach", []))
    assert_allclose(values[~goes_on], at_ends[~goes_on])
    assert (solution.gain is not None) == ("average" in case)
    steps = [(values, policy, values)]
    if "horizon" in case:
        by_step = [*sign * solution.values_by_step, at_ends]
        steps = [(by_step[step], solution.policy_by_step[step], by_step[step + 1]) for step in range(case["horizon"])]
    for now, chosen, later in steps:
        earned = oracle.backup(p, r, later, nature)
        check_step(earned, now, chosen)
    if "start" in case:
        assert solution.start_value == solution.values[1]
    if "q_values" in case:
        agree(sign * solution.nominal_q, (p * (r + case["discount"] * values)).sum(-1))
        for chosen in [policy] if "rect" in case else np.eye(2):
            agree((chosen * sign * solution.robust_q).sum(-1), earned(chosen))
    if "occupancy" in case:
        start = np.eye(6)[1] if "start" in case else goes_on / goes_on.sum()
        agree(solution.occupancy, start + case["discount"] * np.einsum("s,sa,sat->t", solution.occupancy, policy, p))
    if "worst_case" in case:
        *ids, probabilities, rewards = solution.worst_case.to_dict().values()
        worst = np.zeros((2, *p.shape))
        worst[(slice(None), *ids)] = probabilities, sign * rewards * ("reach" not in case)
        check_step(oracle.backup(*worst, values, {"discount": case["discount"]}), values, policy)


def numbers(solution):
    return [*solution.values, solution.gain or 0]


def refusals(names):
    rules = product(REFUSED, names, names)
    return [why for (some, others, why), a, b in rules if a != b and a in some.split() and b in others.split()]


@pytest.mark.parametrize("names", list(filter(can_be_stated, combinations(FEATURES, 2))), ids="-".join)
def test_a_pair_is_right_and_uses_both_features_or_is_refused(names):
    if reasons := refusals(names):
        with pytest.raises(r2mdp.Error, match="|".join(reasons)):
            answer(*names)
        return
    case, both = describe(names), answer(*names)
    check(both, *arrays(case), case)
    for dropped, kept in [names, names[::-1]]:
        rest = [kept, "l1"] if dropped in NEED_A_SET and kept not in SETS else [kept]
        if dropped not in KEEP_THE_VALUES and (dropped, kept) not in SAME_WITHOUT and describe(rest) != case:
            assert not np.allclose(numbers(both), numbers(answer(*rest)), rtol=0, atol=1e-4), f"{dropped} is ignored"


def test_a_relative_tolerance_finds_a_small_value():
    p, r = arrays({})
    values = [
        r2mdp.solve(r2mdp.Model.from_arrays(p, scale * r), 0.8, tolerance=1e-4, relative=True).values / scale
        for scale in [1, 1e-9]
    ]
    assert_allclose(values, [answer("q_values").values] * 2, rtol=1e-4)


@pytest.mark.parametrize("sets", [["l1", "kl"], ["interval"]], ids=["rows", "intervals"])
def test_every_reader_gives_the_same_answers(sets, tmp_path):
    # DRN holds only one reward for each pair.
    p, r = arrays({})[0], REWARDS[..., :1].repeat(6, -1)
    frame, has_intervals = table(p, r, describe(sets[:1])), "interval" in sets
    frame.to_csv(tmp_path / "m.csv", index=False)
    for suffix in ["umb", "drn"]:
        r2mdp.Model.from_frame(frame).write(tmp_path / f"m.{suffix}")
    for suffix, entry in [("tra", "[{lower},{upper}]" if has_intervals else "{probability}"), ("trew", "{reward}")]:
        lines = [("{state} {action} {next} " + entry).format(**row) for row in frame.to_dict("records")]
        (tmp_path / f"m.{suffix}").write_text("\n".join([f"6 12 {len(lines)}", *lines]))
    np.savez(tmp_path / "m.npz", P=p, R=r[..., 0])
    for case in map(describe, product(GOALS, sets)):
        answers = [plan(tmp_path / f"m.{suffix}", case) for suffix in ["csv", "umb", "drn", "tra"]]
        if not has_intervals:
            answers.append(plan(tmp_path / "m.npz", case))
            model = r2mdp.Model.from_arrays(p, r[..., 0], terminal=case.get("terminal"))
            answers.append(plan(model, case | {"terminal": None}))
        expected = plan(frame, case)
        check(expected, p, r, case)
        for found in answers:
            assert_allclose(numbers(found), numbers(expected), rtol=0, atol=2e-6, err_msg=str(case))
