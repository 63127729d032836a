from pathlib import Path

import numpy as np
import pytest

import r2mdp


@pytest.fixture
def data():
    return Path(__file__).parents[2] / "tests" / "data"


@pytest.fixture
def arrays():
    """Six states and three actions. The numbers are exact in half precision."""
    rng = np.random.default_rng(0)
    return rng.multinomial(8, np.ones(6) / 6, (6, 3)) / 8, rng.integers(-8, 9, (6, 3)).astype(float)


@pytest.fixture
def model(arrays):
    return r2mdp.Model.from_arrays(*arrays)
