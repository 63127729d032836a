"""Interruptions, exceptions and threads."""

import _thread
import multiprocessing
import signal
import subprocess
import sys
import threading

import gymnasium
import numpy as np
import pytest

import r2mdp
from r2mdp import _native

FOREVER = 10**15
SLOW = {"method": "vi", "max_iterations": FOREVER, "regularizer": r2mdp.Shannon()}
ENDLESS_CALLS = {
    "solve": lambda **it: r2mdp.solve("garnet:2000,4,2,0", 1 - 1e-9, tolerance=1e3, **SLOW, **it),
    "learn": lambda **it: r2mdp.learn("maze", 0.9, steps=FOREVER, **it),
    "learn in Gymnasium": lambda **it: r2mdp.learn("Taxi-v4", 0.9, steps=FOREVER, **it),
    "train": lambda **it: r2mdp.train("cartpole", FOREVER, hidden=[8], **it),
    "train in Gymnasium": lambda **it: r2mdp.train("CartPole-v1", FOREVER, hidden=[8], **it),
}


@pytest.mark.parametrize("name", ENDLESS_CALLS)
def test_a_long_call_shows_progress_lets_other_threads_run_and_stops_on_ctrl_c(name):
    statuses, has_started = [], threading.Event()
    # A process that was started in the background ignores Ctrl-C.
    signal.signal(signal.SIGINT, signal.default_int_handler)

    def progress(status):
        statuses.append(status)
        has_started.set()
        assert len(statuses) < 300

    # This thread can only interrupt if the call has released the interpreter's lock.
    threading.Thread(target=lambda: has_started.wait(60) and _thread.interrupt_main(), daemon=True).start()
    with pytest.raises(KeyboardInterrupt):
        ENDLESS_CALLS[name](progress=progress)
    assert statuses[0].startswith(("step ", "iteration "))


def test_the_interpreter_can_exit_during_a_callback():
    script = """
import threading, time, r2mdp
has_started = threading.Event()
def slow(policy):
    has_started.set()
    for _ in range(300):
        time.sleep(0.001)
    return policy @ policy
threading.Thread(target=lambda: r2mdp.solve("maze", 0.9, regularizer=slow), daemon=True).start()
has_started.wait()
"""
    ended = subprocess.run([sys.executable, "-c", script], capture_output=True, timeout=120, check=False)
    assert (ended.returncode, ended.stderr) == (0, b"")


def test_the_line_of_progress_is_cleared(capsys, monkeypatch):
    monkeypatch.setattr("r2mdp._progress._DELAY_SECONDS", 0)
    with r2mdp._progress.showing_progress({"progress": True}) as keywords:
        keywords["progress"]("step 5")
    assert capsys.readouterr().err == "\r0 s: step 5\r           \r"


class Mine(Exception):
    pass


def fail(*_):
    raise Mine("on purpose")


def failing_environment():
    return gymnasium.wrappers.TransformReward(gymnasium.make("FrozenLake-v1"), fail)


@pytest.mark.parametrize(
    "call",
    [
        lambda: r2mdp.solve("garnet:3000,4,4,0", 0.9, regularizer=fail, threads=2),
        lambda: r2mdp.solve("maze", 0.9, uncertainty=fail),
        lambda: r2mdp.learn("maze", 0.9, steps=10, regularizer=fail),
        lambda: r2mdp.learn(failing_environment, 0.9, steps=10),
        lambda: r2mdp.train(failing_environment, 10),
        lambda: r2mdp.check_laws(fail),
        lambda: r2mdp.greedy([1, 2], fail),
        lambda: r2mdp.worst_case([1, 2], fail),
        lambda: ENDLESS_CALLS["learn"](progress=fail),
    ],
)
def test_a_callbacks_exception_is_raised_as_it_is(call, capfd):
    with pytest.raises(Mine) as caught:
        call()
    assert caught.traceback[-1].name == "fail" and capfd.readouterr().err == ""


def test_a_panic_is_an_exception(model):
    # Only the private module can be given a policy that is too short.
    with pytest.raises(r2mdp.InternalError, match="index out of bounds"):
        _native.plan(model._compiled, {"discount": 0.9, "policy": np.ones(1)})
    assert r2mdp.solve(model, 0.9).error_bound <= 1e-6


def test_a_callback_may_itself_solve(model):
    def worst(nominal, values):
        return r2mdp.worst_case(values, r2mdp.Cvar(0.5), nominal).probabilities

    expected = r2mdp.solve(model, 0.5, uncertainty=r2mdp.Cvar(0.5)).values
    assert r2mdp.solve(model, 0.5, uncertainty=worst).values == pytest.approx(expected, abs=2e-6)


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="there is no fork")
def test_a_forked_process_can_use_threads_too():
    arguments = ("garnet:20000,4,8,0", 0.9)
    expected = r2mdp.solve(*arguments).values
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert np.array_equal(pool.apply_async(r2mdp.solve, arguments).get(60).values, expected)
