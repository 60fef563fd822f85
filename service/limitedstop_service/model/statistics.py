"""Confidence intervals."""

import math
from dataclasses import dataclass

from limitedstop_service.model.arrays import Floats

_NORMAL = 1.959964
_STUDENT = {1: 12.7062, 2: 4.3027, 3: 3.1824, 4: 2.7764, 5: 2.5706}


@dataclass(frozen=True)
class Estimate:
    """A mean with its 95% interval."""

    mean: float
    low: float
    high: float

    @staticmethod
    def with_error(mean: float, standard_error: float, *, freedom: int) -> "Estimate":
        """Student's interval, for so many degrees of freedom."""
        margin = _student_quantile(freedom) * standard_error
        return Estimate(mean, mean - margin, mean + margin)

    def within(self, least: float, most: float) -> "Estimate":
        """With each of its three values brought into that range."""
        return Estimate(*(min(max(each, least), most) for each in (self.mean, self.low, self.high)))


def estimate(samples: Floats) -> Estimate:
    """The mean of two or more independent samples."""
    freedom, mean = len(samples) - 1, math.fsum(samples) / len(samples)
    error = math.sqrt(math.fsum((samples - mean) ** 2) / freedom / len(samples))
    return Estimate.with_error(mean, error, freedom=freedom)


def _student_quantile(freedom: int) -> float:
    """At 97.5%, from its series in 1 / freedom."""
    z = _NORMAL
    terms = (
        z,
        (z**3 + z) / 4,
        (5 * z**5 + 16 * z**3 + 3 * z) / 96,
        (3 * z**7 + 19 * z**5 + 17 * z**3 - 15 * z) / 384,
    )
    return _STUDENT.get(freedom) or sum(term / freedom**n for n, term in enumerate(terms))
