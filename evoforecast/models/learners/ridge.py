"""Ridge regression. The penalty is chosen by error on held-out blocks of the sample."""

from dataclasses import replace

import numpy as np

from evoforecast.arrays import Floats, Integers
from evoforecast.formula.expression import Block, Const, Value, matrix, rounded
from evoforecast.models.learners.sample import Sample

PENALTIES = (1e-5, 1e-4, 3e-4, 1e-3, 3e-3, 1e-2, 3e-2, 0.1, 0.3, 1.0, 10.0)
"""Per row, on standardised inputs."""

BLOCKS = 5


def coefficients(sample: Sample, penalty: float | tuple[float, ...] | None = None) -> tuple[float, Floats]:
    """The constant, and a weight for each input in its own units. `penalty` is one, or several to choose from."""
    centre, spread = sample.scales.T
    level = float(np.average(sample.target, weights=sample.weights))
    table = np.c_[np.ones(len(sample.target)), (sample.inputs - centre) / spread, sample.target - level]
    table *= np.sqrt(sample.weights)[:, None]
    grams = np.array([block.T @ block for block in np.array_split(table, BLOCKS)])
    whole = grams.sum(axis=0)
    if penalty is None or isinstance(penalty, tuple):
        choices = penalty or PENALTIES
        errors = np.zeros(len(choices))
        for gram in grams[grams[:, 0, 0] < whole[0, 0]]:
            residual = np.c_[-_solutions(whole - gram, choices), np.ones(len(choices))]
            errors += ((residual @ gram) * residual).sum(axis=1)
        penalty = choices[int(np.argmin(errors))]
    solution = _solutions(whole, (penalty,))[0]
    weights = solution[1:] / spread
    return level + float(solution[0] - weights @ centre), weights


def _solutions(gram: Floats, penalties: tuple[float, ...]) -> Floats:
    """A row per penalty: the unpenalised constant, then the weights. One decomposition serves them all."""
    means = gram[0, 1:] / gram[0, 0]
    centred = gram[1:, 1:] / gram[0, 0] - np.outer(means, means)
    sizes, directions = np.linalg.eigh(centred[:-1, :-1])
    weights = (centred[-1, :-1] @ directions) / (sizes + np.array(penalties)[:, None]) @ directions.T
    return np.c_[means[-1] - weights @ means[:-1], weights]


def learn(sample: Sample, penalty: float | None = None) -> Value:
    constant, weights = coefficients(sample, penalty)
    if not sample.names:
        return Const(rounded(constant, 8))
    return Block("linear", sample.names, matrix(weights[:, None]), matrix([[constant]], 8))


def learn_by_slot(sample: Sample, slots: Integers, count: int, penalty: float | None = None) -> Value:
    """A regression for each time of day, chosen by the series `slot`: load at 3:00 and 18:00 differ in kind."""
    if not sample.names:
        return learn(sample)
    overall, weights = coefficients(sample, penalty)
    constants, table = np.full(count, overall), np.tile(weights[:, None], count)
    left = sample.target - overall - sample.inputs @ weights
    values, least = dict(zip(sample.names, sample.inputs.T, strict=True)), sample.half_spreads
    for slot in np.flatnonzero(np.bincount(slots, minlength=count) >= 30):
        # Fitted to what the overall regression leaves, so the penalty pulls towards it and not to zero.
        own = replace(Sample.of(sample.names, values, left, sample.weights, slots == slot), least_spreads=least)
        constant, change = coefficients(own, penalty)
        constants[slot] += constant
        table[np.isin(sample.names, own.names), slot] += change
    return Block("linear", ("slot", *sample.names), matrix([[0] * count, *table]), matrix([constants], 8))
