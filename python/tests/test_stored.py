"""What users pickled with a release must open in every later one. The file is never regenerated."""

import pickle

import pytest

import r2mdp


def test_the_pickles_of_0_2_open(data):
    stored = pickle.loads((data / "stored-0.2/objects.pickle").read_bytes())
    # Each try costs 1, and nature lets it succeed with probability 0.4.
    for solution in [stored["solution"], r2mdp.solve(stored["model"], until=1, uncertainty="interval", q_values=True)]:
        assert solution.start_value == pytest.approx(2.5) == solution.robust_q[0, 0]
        assert solution.to_dict()["action"].tolist() == ["try"]
    assert stored["agent"] == r2mdp.Agent.load(data / "stored-0.2/run/agent.safetensors")
    assert stored["stressed"].to_dict()["length"].tolist() == [0.5, 1] and "<svg" in stored["stressed"]._repr_svg_()
    assert (stored["set"], stored["regularizer"]) == (r2mdp.Ball("l1", 0.2), r2mdp.Shannon(0.1))
