"""Distributions as tables of equally likely values, from which a kernel draws by a few bits."""

import math
from functools import cache
from statistics import NormalDist

import numpy as np

from limitedstop_service.model.arrays import Floats
from limitedstop_service.simulation.kernels.chance import QUANTILE_BITS

# Values are cut to this many parts of one, because two CPUs' logarithms can differ in the last bit.
_GRAIN = 2.0**20
_SHARES = (np.arange(2**QUANTILE_BITS) + 0.5) / 2**QUANTILE_BITS


@cache
def exponential() -> Floats:
    """With a mean of 1."""
    return _with_mean_of_one(-np.log(_SHARES))


def log_normal(variance: float) -> Floats:
    """With a mean of 1, and this variance of the logarithm."""
    return _with_mean_of_one(np.exp(math.sqrt(variance) * _normal()))


def half_normal(deviation: float) -> Floats:
    """Never negative, and with this standard deviation."""
    return _cut(np.abs(_normal()) / math.sqrt(1 - 2 / math.pi)) * deviation


@cache
def _normal() -> Floats:
    return np.array([NormalDist().inv_cdf(share) for share in _SHARES.tolist()])


def _with_mean_of_one(values: Floats) -> Floats:
    values = _cut(values)
    return values / (math.fsum(values) / len(values))


def _cut(values: Floats) -> Floats:
    rounded: Floats = np.rint(values * _GRAIN) / _GRAIN
    return rounded
