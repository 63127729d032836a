import pickle

import gymnasium
import numpy as np
import pytest
from gymnasium import spaces
from numpy.testing import assert_allclose, assert_array_equal

import r2mdp
from r2mdp import Agent, Contamination, Model, UsageError, learn, play, solve, stress, train

SHORT = {"hidden": [8], "warm_up": 100, "validate_every": 200, "validation_episodes": 2}
ON_ACTIONS = {"uncertainty": Contamination(0.1), "perturb": "actions"}


class Corridor(gymnasium.Env):
    """Action 6 moves on, and pays at the end. Action 5 quits for less. The time limit must not count as an end."""

    observation_space, action_space = spaces.Discrete(4, start=10), spaces.Discrete(2, start=5)

    def __init__(self, prize=1.0):
        self.prize = prize

    def reset(self, *, seed=None, options=None):
        super().reset(seed=seed)
        self.place = 10 + int(self.np_random.integers(3))
        return self.place, {}

    def step(self, action):
        if action == 5:
            return 13, 0.1, True, False, {}
        self.place += 1
        return self.place, self.prize * (self.place == 13), self.place == 13, self.place == 11, {}


def corridor_q():
    """With discount 0.9, when nature picks the worse action one time in ten."""
    q = [[0.1, 1.0]]
    for _ in range(2):
        q.insert(0, [0.1, 0.9 * (0.9 * q[0][1] + 0.1 * 0.1)])
    return np.array(q)


def test_q_learning_on_a_model_and_on_a_log_meets_the_planner(model):
    keywords = {"regularizer": r2mdp.Shannon(1), "uncertainty": r2mdp.Ball("l1", 0.2)}
    learned = learn(model, 0.5, steps=200_000, **keywords)
    error = np.abs(learned.values - solve(model, 0.5, **keywords).values).max()
    assert error <= learned.error_bound <= 0.3
    log = {"state": [0, 0, 1], "action": [0, 1, 0], "next_state": [1, 2, 2], "reward": [0, 1, 4]}
    assert_allclose(learn(log, 0.5, steps=1000, from_samples=True).values, [2, 4, 0], atol=0.01)


def test_q_learning_in_an_environment():
    learned = learn(Corridor, 0.9, steps=5000, **ON_ACTIONS)
    assert_allclose(learned.values[:3], corridor_q() @ [0.1, 0.9], atol=1e-3)
    with pytest.warns(r2mdp.R2mdpWarning, match="never tried"):
        assert learn("Blackjack-v1", 0.9, steps=500).policy.shape == (32 * 11 * 2, 2)
    with pytest.raises(UsageError, match="discrete observations"):
        learn("CartPole-v1", 0.9, steps=10)


def test_a_network_learns_an_environments_robust_values(tmp_path):
    settings = {"hidden": [], "learning_rate": (0.01, 1e-4, 3000), "update_every": 1, "target_every": 10}
    agent = train(Corridor(), 4000, discount=0.9, validation_episodes=0, **settings, **ON_ACTIONS)
    assert_allclose([agent.q_values(place) for place in [10, 11, 12]], corridor_q(), atol=0.01)
    agent.save(tmp_path / "agent.safetensors")
    for copy in [pickle.loads(pickle.dumps(agent)), Agent.load(tmp_path / "agent.safetensors", Corridor)]:
        assert copy == agent and copy.act(10) == 6
    stressed = stress(agent, Corridor, {"prize": [1, 3], "action_noise": [0, 1]}, episodes=50)
    assert stressed.mean_return[1, 0] == pytest.approx(3 * stressed.mean_return[0, 0])
    assert stressed.mean_return[1, 1] < 0.7 * stressed.mean_return[1, 0]
    assert stressed.to_frame().iloc[2].tolist()[:3] == [3, 0, stressed.mean_return[1, 0]]
    stressed.plot(tmp_path / "stress.svg")
    assert pickle.loads(pickle.dumps(stressed))._repr_svg_() == (tmp_path / "stress.svg").read_text()
    assert "Learning curve" in agent._repr_svg_()


def test_physics_are_drawn_for_each_episode():
    prizes = []
    train(lambda prize: prizes.append(prize) or Corridor(prize), 300, randomize={"prize": (1, 2)}, **SHORT)
    assert len(set(prizes)) > 100 and 1 <= min(prizes) < 1.1 and 1.9 < max(prizes) <= 2


@pytest.mark.parametrize("environment", ["cartpole", "CartPole-v1"])
def test_a_resumed_run_equals_an_unbroken_one(environment, tmp_path):
    keywords = {"checkpoint": tmp_path / "checkpoint.safetensors", **SHORT, **ON_ACTIONS}
    train(environment, 333, **keywords)
    with pytest.raises(UsageError, match="give `resume`"):
        train(environment, 800, **keywords)
    resumed, unbroken = train(environment, 800, resume=True, **keywords), train(environment, 800, **SHORT, **ON_ACTIONS)
    assert resumed == unbroken != train(environment, 800, **SHORT)
    assert_array_equal(resumed.history["loss"], unbroken.history["loss"])


def test_a_penalty_of_ones_own_sees_the_observation():
    widths = set()

    def penalty(policy, at):
        widths.add((len(policy), len(at.observation), at.state))
        return policy @ policy

    train("mountaincar", 110, regularizer=penalty, **SHORT)
    assert (3, 2, None) in widths


def test_a_built_in_task_takes_draws_and_shocks():
    agent = train("cartpole", 400, uncertainty=r2mdp.Cvar(0.5), draws=2, randomize={"length": (0.3, 1)}, **SHORT)
    stressed = stress(agent, "cartpole", {"length": [0.5, 2]}, shock_at=3, episodes=5)
    assert stressed.mean_return[0] == play(agent, "cartpole", 5).mean() != stressed.mean_return[1]


def test_what_needs_a_chosen_state_is_refused():
    agent = train("CartPole-v1", 200, **SHORT)
    for call in [
        lambda: train("CartPole-v1", 200, draws=2),
        lambda: train("CartPole-v1", 200, uncertainty=r2mdp.Ball("l1", 0.1)),
        lambda: stress(agent, "CartPole-v1", {"action_noise": [0.1]}, shock_at=5),
    ]:
        with pytest.raises(UsageError, match="cannot be stepped from a chosen state"):
            call()
    with pytest.raises(UsageError, match="must be Discrete"):
        train("Pendulum-v1", 200)
    with pytest.raises(r2mdp.InputError, match="4 features and 2 actions"):
        play(agent, "Acrobot-v1")


def test_a_planned_policy_earns_its_value_in_gymnasium():
    model = Model.from_gymnasium(gymnasium.make("FrozenLake-v1"))
    solution = solve(model, 0.99)
    chance = r2mdp.evaluate(model, solution, reach=15, horizon=100).start_value
    assert play(solution, "FrozenLake-v1", 1000).mean() == pytest.approx(chance, abs=4 * np.sqrt(0.25 / 1000))


def test_an_agent_of_release_0_1_opens(data):
    agent = Agent.load(data / "stored-0.1/run/agent.safetensors")
    assert len(play(agent, "cartpole", 2)) == 2 and agent.act(np.zeros(4)) in (0, 1)


def test_the_ids_of_a_table_are_the_environments_own():
    learned = learn(Corridor, 0.9, steps=2000)
    assert learned.states.tolist() == [10, 11, 12, 13] and learned.to_dict()["action"][:3].tolist() == [6, 6, 6]
    assert set(play(learned, Corridor)) == {0, 1}


def test_an_observation_outside_its_space_is_refused():
    agent = train(Corridor, 200, **SHORT)
    for observation in [9, 14, 10.5, [10, 11]]:
        with pytest.raises(r2mdp.InputError, match="is not in Discrete"):
            agent.act(observation)


def test_an_episode_that_never_ends_is_cut_off_or_refused():
    worst = solve(Model.from_gymnasium("CliffWalking-v1"), 0.9, minimize=True)
    assert play(worst, "CliffWalking-v1", 2, time_limit=50).max() <= -50
    with pytest.raises(UsageError, match="100,000 steps: give `time_limit`"):
        play(worst, "CliffWalking-v1", 1)


def test_each_instance_keeps_its_own_time_limit():
    worst = solve(Model.from_gymnasium("Taxi-v4"), 0.9, minimize=True)
    assert stress(worst, "Taxi-v4", {"max_episode_steps": [2, 5]}).mean_return.tolist() == [-20, -50]


def test_a_change_that_a_copy_loses_is_reported():
    lander = gymnasium.make("LunarLander-v3")
    lander.unwrapped.gravity = -3.0
    with pytest.warns(r2mdp.R2mdpWarning, match="has another gravity;"):
        train(lander, 200, **SHORT)


def test_parameters_keep_their_types():
    seen, learned = set(), learn(Corridor, 0.9, steps=2000)

    def make(size, name, is_wet):
        seen.add((repr(size), name, repr(is_wet)))
        return Corridor(size)

    stressed = stress(learned, make, {"size": [1, 2], "name": ["a", "b"]}, physics={"is_wet": False}, episodes=5)
    assert seen == {(size, name, "False") for size in "12" for name in "ab"}
    assert stressed.to_dict()["name"].tolist() == ["a", "b", "a", "b"]


def test_mistakes_with_an_environment_are_named():
    class Old(Corridor):
        def step(self, action):
            return super().step(action)[:4]

    learned, lake = learn(Corridor, 0.9, steps=2000), solve(Model.from_gymnasium("FrozenLake-v1"), 0.9)
    shared = Corridor()
    for call, message in [
        (lambda: play(learned, Old), "`step` must return a tuple of 5"),
        (lambda: play(learned, lambda: 3), "not 3"),
        (lambda: play(learned, "Missing-v0"), "Missing"),
        (lambda: play(learned, Corridor, physics=[1]), "physics must be a dictionary"),
        (lambda: stress(learned, Corridor, {"prize": 2}), "a list of values for prize"),
        (lambda: stress(learned, Corridor, {"prize": [2]}, physics={"prize": 1}), "prize is varied"),
        (lambda: stress(lake, "FrozenLake-v1", {"map_name": ["4x4", "8x8"]}), "spaces change with map_name"),
        (lambda: train(lambda it=shared: it, 10), "a new environment each time"),
        (lambda: play(solve(Model.from_gymnasium("FrozenLake8x8-v1"), 0.9), "FrozenLake-v1"), "not for the"),
        (lambda: train(Corridor, 10, resume=True), "need `checkpoint`"),
    ]:
        with pytest.raises(r2mdp.Error, match=message):
            call()
