"""The solvers' questions answered by textbook linear algebra in 400-digit arithmetic."""

import mpmath
import networkx as nx
import numpy as np

mp = mpmath.mp.clone()
mp.dps = 400


def floats(row):
    """Rounded to doubles, with the residue of cancellation taken as 0."""
    return np.array([float(value) if value > 1e-300 else 0.0 for value in row])


def generator(rates):
    matrix = mp.matrix(rates.toarray().tolist())
    for state in range(matrix.rows):
        matrix[state, state] = -mp.fsum(matrix[state, :])
    return matrix


def long_run(rates, initial):
    """The Abel limit, at a discount far below any eigenvalue."""
    discount = mp.mpf(10) ** -200
    matrix = discount * mp.eye(len(initial)) - generator(rates)
    values = floats(mp.lu_solve(matrix.T, discount * mp.matrix(initial.tolist())))
    graph = nx.from_scipy_sparse_array(rates, create_using=nx.DiGraph)
    recurrent = set().union(*nx.attracting_components(graph))
    return values * [state in recurrent for state in range(len(initial))]


def transient(rates, initial, time):
    """One exponential gives both: an extra state feeds `initial` in at a constant rate."""
    size = len(initial)
    with mp.workdps(180):
        matrix = mp.zeros(size + 1)
        matrix[:size, :size], matrix[size, :size] = generator(rates), mp.matrix([initial.tolist()])
        power = mp.expm(matrix * time)
        return floats(matrix[size, :size] * power[:size, :size]), floats(power[size, :size])


def sojourn(rates, initial, target):
    """None where the times grow without bound as the discount vanishes."""
    discount, matrix = mp.mpf(10) ** -200, generator(rates)
    for state in map(int, np.flatnonzero(target)):
        matrix[state, :] = mp.zeros(1, len(initial))
    shifted = discount * mp.eye(len(initial)) - matrix
    times = floats(mp.lu_solve(shifted.T, mp.matrix(initial.tolist()))) * ~target
    return None if times.sum() > 1e110 else times


def passage(rates, initial, target, time):
    point, _ = transient(rates.multiply(~target[:, None]).tocsr(), initial, time)
    return point[target].sum(), point[~target].sum()
