"""A chain's past: the (saving, value) points that can still be best.

What lies ahead is convex in the saving, so a point on or under the chord of two others never beats
both. Only the upper hull is kept, and nothing is lost.
"""

from limitedstop_service.compiling.jit import inline, step
from limitedstop_service.model.arrays import Floats

SAVING, VALUE = 0, 1
HULL_POINTS = 24


@inline
def push(points: Floats, count: int, saving: float, value: float) -> int:
    """Add a point at the right end of a hull, and return the new count."""
    if count > 0 and saving - points[SAVING, count - 1] < 1e-11:
        count -= 1
        saving, value = max(saving, points[SAVING, count]), max(value, points[VALUE, count])
    while count > 1:
        left_saving, left_value = points[SAVING, count - 2], points[VALUE, count - 2]
        above = (points[VALUE, count - 1] - left_value) * (saving - left_saving)
        if above > (value - left_value) * (points[SAVING, count - 1] - left_saving):
            break
        count -= 1
    points[SAVING, count], points[VALUE, count] = saving, value
    return count + 1


@inline
def trim(points: Floats, count: int, flattest: float, steepest: float) -> tuple[int, int]:
    """The run of points that can be best if the future's slope lies between these two."""
    first = 0
    while first + 1 < count and _advantage(points, first, flattest) >= 0:
        first += 1
    while count - 1 > first and _advantage(points, count - 2, steepest) <= 0:
        count -= 1
    return first, count


@inline
def _advantage(points: Floats, left: int, slope: float) -> float:
    """Of the point to the right of `left`, if a minute saved is worth `slope`."""
    run = points[SAVING, left + 1] - points[SAVING, left]
    return float(points[VALUE, left + 1] - points[VALUE, left] + slope * run)


@step
def thin(points: Floats, first: int, end: int) -> None:
    """Drop the point that stands least above its neighbours' chord, and lift them to cover it."""
    lowest, least = first + 1, 1e300
    for point in range(first + 1, end - 1):
        span = points[SAVING, point + 1] - points[SAVING, point - 1]
        along = (points[SAVING, point] - points[SAVING, point - 1]) / span
        rise = points[VALUE, point + 1] - points[VALUE, point - 1]
        height = points[VALUE, point] - points[VALUE, point - 1] - along * rise
        if height < least:
            lowest, least = point, height
    points[VALUE, lowest - 1] += max(0.0, least)
    points[VALUE, lowest + 1] += max(0.0, least)
    for point in range(lowest, end - 1):
        points[SAVING, point] = points[SAVING, point + 1]
        points[VALUE, point] = points[VALUE, point + 1]
