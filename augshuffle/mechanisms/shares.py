"""A budget as shares that add up to 1, whatever is decided along the way.

Exact composition holds for settings that are fixed in advance. These shares, a Rényi filter, hold
even if later settings are chosen after seeing earlier results. docs/privacy.md has the proof.
"""

import math
from collections.abc import Iterable

import numpy as np

from augshuffle.mechanisms.composition import Noise
from augshuffle.mechanisms.losses import CellLoss, cell_losses

GIVEAWAY_SHARE = 0.1
"""The part of δ that is set aside for counts that give a report away."""
MAX_ORDER = 1e6
_MARGIN = 1e-13
"""Above what floating point can lose in a logarithm of a moment, for each unit of the order."""


def window_share(noises: Iterable[Noise], epsilon: float, delta: float, order: float) -> float:
    """The share of the budget that one release with each of `noises` takes."""
    allowance = _allowance(epsilon, delta, order)
    if allowance <= 0:
        return math.inf
    cells = [cell for noise in noises for cell in cell_losses(noise.dummies, noise.beta)]
    moments = math.fsum(max(0.0, _log_moment(cell, order)) + order * _MARGIN for cell in cells)
    giveaways = math.fsum(cell.infinite for cell in cells)
    return max(moments / allowance, giveaways / (GIVEAWAY_SHARE * delta)) * (1 + 1e-9)


def best_order(epsilon: float, delta: float) -> float:
    """The order at which Gaussian noise can be least, to three digits."""
    orders = {float(f"{order:.3g}") for order in np.geomspace(1.01, MAX_ORDER, 1000)}
    return max(orders, key=lambda order: _allowance(epsilon, delta, order) / order / (order - 1))


def _allowance(epsilon: float, delta: float, order: float) -> float:
    """The most that the releases' logarithms of moments may add up to."""
    log_factor = (order - 1) * math.log1p(-1 / order) - math.log(order)
    return (order - 1) * epsilon + math.log((1 - GIVEAWAY_SHARE) * delta) - log_factor


def _log_moment(cell: CellLoss, order: float) -> float:
    """log E[exp((order − 1) × loss)], over the finite losses."""
    possible = cell.masses > 0
    terms = np.log(cell.masses[possible]) + (order - 1) * cell.values[possible]
    if not len(terms):
        return -math.inf
    return float(terms.max() + np.log(np.exp(terms - terms.max()).sum()))
