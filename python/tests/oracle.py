"""One dense backup for every goal, set and regularizer, on two actions. It shares no code with the package."""

import numpy as np
from scipy.special import xlogy

REFERENCE = np.array([0.2, 0.8])
PENALTIES = {
    None: lambda policy: 0,
    "shannon": lambda policy: 0.5 * xlogy(policy, policy).sum(-1),
    "kl": lambda policy: 0.5 * xlogy(policy, policy / REFERENCE).sum(-1),
    "tsallis": lambda policy: 0.5 * ((policy**2).sum(-1) - 1) / 2,
    "python": lambda policy: 0.5 * (policy**4).sum(-1),
}


def largest(function, dimensions):
    """The maximum over [0, 1] of each entry of a unimodal function, by ever finer grids."""
    centre, offsets = 0.5, np.linspace(-0.5, 0.5, 9).reshape(-1, *[1] * dimensions)
    for zoom in range(14):
        grid = np.clip(centre + offsets / 4**zoom, 1e-12, 1 - 1e-12)
        values = function(grid)
        centre = np.take_along_axis(grid + 0 * values, values.argmax(0)[None], 0)
    return values.max(0)


def lagrangian(name, p, allowed, z, price):
    """The least ⟨row, z⟩ + price · distance(row, p) of any distribution."""
    if name in ("l1", "wasserstein"):
        steps = abs(np.arange(p.shape[-1])[:, None] - np.arange(p.shape[-1]))
        distances = 2 * (steps > 0) if name == "l1" else steps
        return (p * (np.where(allowed, z, np.inf)[..., None, :] + price[..., None] * distances).min(-1)).sum(-1)
    if name == "kl":
        z = np.where(p > 0, z, np.inf)
        return z.min(-1) - price[..., 0] * np.log((p * np.exp((z.min(-1, keepdims=True) - z) / price)).sum(-1))
    weight = p if name == "chi2" else 1.0 * allowed
    active = weight > 0
    lowest = np.where(active, z, np.inf).min(-1)
    z = z - lowest[..., None]
    for _ in range(p.shape[-1]):
        level = (2 * price * ~active * p + active * weight * z).sum(-1) / (active * weight).sum(-1)
        row = active * (p + weight * (level[..., None] - z) / (2 * price))
        active = active & (row >= 0)
    return lowest + (row * z + price * (row - p) ** 2 / np.where(weight > 0, weight, 1)).sum(-1)


def least(name, p, allowed, z, radius, is_shared=False):
    """The least mean of z in each pair's set, or the least sum of means in each state's."""
    if name == "outcomes":
        return (outcomes(p) * z).sum(-1).min(0)
    if name in ("l1", "l2", "kl", "chi2", "wasserstein"):

        def dual(x):
            price = x / (1 - x)
            means = lagrangian(name, p, allowed, z, price[..., None])
            return (means.sum(-1, keepdims=True) if is_shared else means) - price * radius ** (1 + (name == "l2"))

        return largest(dual, z.ndim - 1)
    radius = radius[..., None]
    lower, upper = {
        "linf": (np.maximum(p - radius, 0), p + radius),
        "cvar": (0 * p, p / (1 - radius)),
        "interval": interval(p),
    }.get(name, ((1 - radius) * p, 1))
    room = np.take_along_axis(allowed * (upper - lower), z.argsort(), -1)
    added = np.clip(1 - lower.sum(-1, keepdims=True) - room.cumsum(-1) + room, 0, room)
    return (lower * z).sum(-1) + (added * np.sort(z)).sum(-1)


def interval(p):
    return 0.8 * p, np.minimum(1.1 * p, 1)


def outcomes(p):
    sharper = p**2 / (p**2).sum(-1, keepdims=True)
    return np.array([sharper, 2 * p - sharper])


def backup(p, r, values, case):
    """The function from a policy to what it earns in one step before its penalty. `r` holds rewards, never costs."""
    name, radius, discount = case.get("set"), case.get("radius"), case["discount"]
    is_shared, allowed = case.get("rect") == "s", p > 0
    z = r + discount * values
    q = (p * z).sum(-1)
    if "from_samples" in case:
        hedge = 1 / (case["samples"] + 1)
        q = (1 - hedge) * q + hedge * z[allowed].min()
    order = {"l1": np.inf, "l2": 2}.get(name, 1)
    loss = case.get("reward_radius", 0)
    if "constraint" in case:
        loss, name = loss + discount * radius * np.linalg.norm(values, order), None
    elif "perturb" in case:
        p, z = np.broadcast_arrays(np.eye(2), q[:, None, :])
        allowed = p >= 0
    elif "support" in case:
        z, allowed = (p * r).sum(-1, keepdims=True) + discount * values, p >= 0
    elif name == "wasserstein":
        r = np.where(allowed, r, np.where(allowed, r, np.inf).min(-1, keepdims=True))
        z, allowed = r + discount * values, p >= 0
    shares_rows = is_shared and name not in (None, "linf")
    if name and not shares_rows:
        side = -1 if "optimistic" in case else 1
        q = side * least(name, p, allowed, side * z, radius)

    def earned(policy):
        means = least(name, p, allowed, policy[..., None] * z, radius, True) if shares_rows else policy * q
        losses = loss * (np.linalg.norm(policy, order, -1, True) if is_shared else policy)
        return means.sum(-1) - losses.sum(-1)

    return earned


def best(earned, penalty):
    def objective(first):
        policy = np.stack([first, 1 - first], -1)
        return earned(policy) - penalty(policy)

    return largest(objective, 1)
