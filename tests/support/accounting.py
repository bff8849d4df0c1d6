"""Google's dp-accounting, as a second opinion that shares no code with our accountant."""

import math

import mpmath
from dp_accounting.pld import privacy_loss_distribution as pld

from augshuffle.mechanisms.laws import AsymmetricGeometric, Binomial


def weights_of(law):
    match law:
        case Binomial(trials):
            return [math.comb(trials, k) for k in range(trials + 1)]
        case AsymmetricGeometric(nu, left, right):
            beyond = int(80 / -math.log(right))  # what is left out is below e^−80
            rising = [mpmath.mpf(left) ** (nu - k) for k in range(nu)]
            return rising + [mpmath.mpf(right) ** k for k in range(beyond)]
    return list(law.weights)


def without_and_with(law, beta):
    """The distributions of one item's count, without the report and with it."""
    weights, beta = weights_of(law), mpmath.mpf(beta)
    total = mpmath.fsum(weights)
    without = [weight / total for weight in weights] + [0]
    return without, [
        (1 - beta) * p + beta * q for p, q in zip(without, [0, *without], strict=False)
    ]


def googles(privacy, windows=1, interval=2e-4):
    without, with_it = (
        {k: float(mpmath.log(p)) for k, p in enumerate(pmf) if p}
        for pmf in without_and_with(privacy.dummies, privacy.beta)
    )
    gains, loses = (
        pld.from_two_probability_mass_functions(
            *pair, value_discretization_interval=interval, log_mass_truncation_bound=-70
        )
        for pair in ((without, with_it), (with_it, without))
    )
    return gains.compose(loses, 0).self_compose(windows) if windows > 1 else gains.compose(loses, 0)
