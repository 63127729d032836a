"""Dense value iteration, which shares no code with the package."""

import numpy as np


def iterate(P, R, discount, value_of=lambda q: q.max(axis=1), worst=lambda row, values: row):
    values = np.zeros(len(P))
    for _ in range(round(np.log(1e-11) / np.log(discount))):
        rows = np.array([[worst(row, values) for row in state] for state in P])
        values = value_of(R + discount * rows @ values)
    return values


def l1_worst(radius):
    def worst(nominal, values):
        order = [entry for entry in np.argsort(values) if nominal[entry] > 0]
        row = np.array(nominal)
        for entry in order[:0:-1]:
            moved = min(row[entry], radius / 2 - (row[order[0]] - nominal[order[0]]))
            row[entry] -= moved
            row[order[0]] += moved
        return row

    return worst


def soft_maximum(temperature, reference=1):
    return lambda q: temperature * np.log((reference * np.exp(q / temperature)).sum(axis=-1))
