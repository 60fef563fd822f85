"""What lines can be expected to cost their riders, by a formula that follows the simulation.

A bus halts only for a rider, and takes time for each. So a local that is left with the riders of
the skipped stops slows down, comes less often and fills up. Riders take the first bus that serves
both of their stops, and walk as they do in the simulation. Nobody transfers.

The rows of an array are the lines, and after them the other routes. Both directions are padded to
the stops of the longer one. Riders and buses are counted by the minute.
"""

from typing import NamedTuple

from limitedstop_service.compiling.jit import inline, kernel, step
from limitedstop_service.model.arrays import Flags, Floats, Ints

NO_WAY = 1e4  # minutes: the cost of a pair that no line serves
ON, OFF = range(2)
# The rows of `Room.sums`, each over the lines that serve a pair, with f their frequency:
# f, f * f, f * ride, f * c (c is the squared coefficient of variation of its gaps), f * crowding.
_FREQUENCY, _SQUARES, _RIDES, _IRREGULARITY, _CROWDING = range(5)
# The rows of `Room.pairs`: by the stops at which riders board and alight, and by the stop at which
# they board and their own last one.
_COSTS, _FREQUENCIES, _FLOWS, _COSTS_TO_OWN, _FLOWS_TO_OWN = range(5)
_BEFORE, _AFTER = range(2)
# Of a normal variance, when the early half is cut off.
_LEFT_BY_HOLDING = 0.34
# Even lines that keep no step have gaps together of c = _NO_STEP * (1 - sum of squared shares).
_NO_STEP = 2 / 3
# How fast a bunch of two lines falls apart, for each headway that the one gains. Fitted to
# simulations of many designs; it only decides which of them are simulated first.
_FALLING_APART = 3.0


class Setting(NamedTuple):
    """What all sets of lines share."""

    sizes: Ints  # by direction
    riders: Floats  # by direction, origin and destination
    driving: Floats  # by direction and stop: minutes from the first stop
    halts: Floats  # by direction and stop, as are the next three
    walks: Floats  # the cost of walking to the next stop
    link_variances: Floats  # what the link to the stop adds to the variance of a bus's lateness
    holds: Flags  # an early bus waits there
    other_served: Flags  # by other route, direction and stop
    other_minutes: Floats
    other_frequencies: Floats
    start_variance: float  # of a bus's lateness at its first stop
    boarding: float
    alighting: float
    wait_weight: float
    layover_share: float
    places: float
    only_for_riders: bool
    walks_by_choice: bool  # or else only from a stop that no line serves


class Room(NamedTuple):
    """The state of one set of lines."""

    served: Flags  # by row, direction and stop, as are the next seven
    stop_minutes: Floats  # when the mean bus leaves
    dwells: Floats
    slopes: Floats  # d dwell / d gap: how much longer a bus dwells behind a longer gap
    arrivals: Floats  # of the mean rider's bus, which is fuller and so slower
    departures: Floats
    irregularity: Floats  # the squared coefficient of variation of its gaps
    crowding: Floats  # what those who board can expect to wait for a bus with room
    doors: Floats  # by ON or OFF, row, direction and stop
    shared_irregularity: Floats  # by direction and stop: of the gaps between all lines' buses
    frequencies: Floats  # by row
    sums: Floats  # by row and destination, of one origin
    pairs: Floats  # by row, origin and destination, of one direction
    may_walk: Flags  # by stop, of one direction
    nearest: Floats  # by side and stop: the least cost from a stop on that side, with the walk
    targets: Ints  # and that stop


@kernel
def expected_costs(
    setting: Setting,
    served: Flags,
    spans: Ints,
    buses: Floats,
    doors: Floats,
    rounds: int,
    room: Room,
    costs: Floats,
) -> None:
    """Fill in the cost of each of several sets of lines, for one minute's riders.

    `served` is by set, line, direction and stop, `spans` has each line's first and last stop in
    each direction, and `buses` is by set and line. Times follow from riders and riders from times,
    so there are several `rounds`, from the riders in `doors`. `room` is left with the last set's
    times, and its riders before the last round.
    """
    lines = len(spans)
    for number in range(len(costs)):
        _set_up(setting, served[number], doors, room)
        for done in range(rounds):
            for line in range(lines):
                _time_line(setting, line, spans[line], buses[number, line], room)
            costs[number] = 0.0
            for side in range(2):
                _bunch_lines_together(setting, side, lines, room)
                for line in range(lines):
                    _time_riders(setting, (line, side), spans[line, side], lines, room)
                _cost_pairs(setting, side, lines, room)
                costs[number] += _total_with_walks(setting, side, room)
                if done < rounds - 1:
                    _assign(setting, side, room)


@step
def _set_up(setting: Setting, served: Flags, doors: Floats, room: Room) -> None:
    lines = len(served)
    for row in range(len(room.served)):
        if row >= lines:
            room.frequencies[row] = setting.other_frequencies[row - lines]
        for side in range(2):
            for stop in range(setting.sizes[side]):
                if row < lines:
                    room.served[row, side, stop] = served[row, side, stop]
                else:
                    room.served[row, side, stop] = setting.other_served[row - lines, side, stop]
                    room.arrivals[row, side, stop] = setting.other_minutes[row - lines, side, stop]
                    room.departures[row, side, stop] = room.arrivals[row, side, stop]
                    room.crowding[row, side, stop] = room.irregularity[row, side, stop] = 0.0
                room.doors[ON, row, side, stop] = doors[ON, row, side, stop]
                room.doors[OFF, row, side, stop] = doors[OFF, row, side, stop]


@step
def _time_line(setting: Setting, line: int, spans: Ints, buses: float, room: Room) -> None:
    """frequency = buses / ((1 + layover share) * round trip), which depends on the frequency."""
    round_trip = 0.0
    for side in range(2):
        round_trip += setting.driving[side, spans[side, 1]] - setting.driving[side, spans[side, 0]]
    for _ in range(3):
        headway = (1 + setting.layover_share) * max(round_trip, 1e-3) / buses
        round_trip = 0.0
        for side in range(2):
            round_trip += _time_trip(setting, (line, side), spans[side], headway, room)
    room.frequencies[line] = buses / ((1 + setting.layover_share) * max(round_trip, 1e-3))


@step
def _time_trip(
    setting: Setting, whose: tuple[int, int], span: Ints, headway: float, room: Room
) -> float:
    """Returns its run time. With x riders at a stop for each bus, and gamma-distributed gaps,

        dwell = halt * (1 - 1 / (1 + x / 2)^2) + boarding * on + alighting * off

    A bus behind a long gap dwells longer, by b = d dwell / d gap, so buses bunch: each stop
    multiplies the variance V of the gaps by 1 + 3b. Their squared coefficient of variation is
    c = V / (V + headway^2). A rider is left behind by about (load / places)^6 buses.
    """
    (line, side), first, last = whose, span[0], span[1]
    standing = load = 0.0
    variance = 2 * setting.start_variance
    for stop in range(first, last + 1):
        dwell = slope = 0.0
        if stop > first:
            variance += 2 * setting.link_variances[side, stop]
        if room.served[line, side, stop]:
            if setting.holds[side, stop]:
                variance *= _LEFT_BY_HOLDING
            on = min(room.doors[ON, line, side, stop] * headway, setting.places)
            off = min(room.doors[OFF, line, side, stop] * headway, setting.places)
            load = max(load + on - off, 0.0)
            cube = min(load / setting.places, 1.5) ** 3
            room.crowding[line, side, stop] = cube * cube * headway
            room.irregularity[line, side, stop] = variance / (variance + headway * headway)
            if first < stop < last:
                halt, root = setting.halts[side, stop], 1 / (1 + (on + off) / 2)
                passing = root * root if setting.only_for_riders else 0.0
                at_doors = setting.boarding * on + setting.alighting * off
                dwell = halt * (1 - passing) + at_doors
                slope = (at_doors + halt * (on + off) * passing * root) / headway
                noise = halt * halt * passing * (1 - passing) + setting.boarding * at_doors
                variance = variance * (1 + 3 * slope) + 2 * noise
        standing += dwell
        driven = setting.driving[side, stop] - setting.driving[side, first]
        room.stop_minutes[line, side, stop] = driven + standing
        room.dwells[line, side, stop], room.slopes[line, side, stop] = dwell, slope
    return float(room.stop_minutes[line, side, last])


@step
def _bunch_lines_together(setting: Setting, side: int, lines: int, room: Room) -> None:
    """Where lines share stops, a bus bunches with those of the others too. Their gaps together
    start as those of lines that keep no step, and then grow as one line's do. But a bunch of two
    lines falls apart as the one gains on the other."""
    frequency = squares = 0.0
    for line in range(lines):
        frequency += room.frequencies[line]
        squares += room.frequencies[line] ** 2
    unstepped, headway = _NO_STEP * (1 - squares / frequency**2), 1 / frequency
    variance = least = 2 * setting.start_variance + headway * headway * unstepped / (1 - unstepped)
    for stop in range(setting.sizes[side]):
        variance += 2 * setting.link_variances[side, stop]
        room.shared_irregularity[side, stop] = variance / (variance + headway * headway)
        slope = dwell = 0.0
        for line in range(lines):
            if room.served[line, side, stop]:
                slope += room.slopes[line, side, stop]
                dwell += room.dwells[line, side, stop]
        calling = _calling(side, stop, lines, room)
        if calling > 1:
            variance *= 1 + 3 * slope
        if 0 < calling < lines:
            gained = dwell / calling / headway
            variance = least + (variance - least) / (1 + _FALLING_APART * gained)


@step
def _time_riders(
    setting: Setting, whose: tuple[int, int], span: Ints, lines: int, room: Room
) -> None:
    """The mean rider is on a bus behind a gap of 1 + c times the mean, which dwells longer."""
    (line, side), standing = whose, 0.0
    for stop in range(span[0], span[1] + 1):
        driven = setting.driving[side, stop] - setting.driving[side, span[0]]
        room.arrivals[line, side, stop] = driven + standing
        if room.served[line, side, stop]:
            irregularity = room.irregularity[line, side, stop]
            if _calling(side, stop, lines, room) > 1:
                irregularity = max(irregularity, room.shared_irregularity[side, stop])
            longer = irregularity * room.slopes[line, side, stop] / room.frequencies[line]
            standing += room.dwells[line, side, stop] + longer
        room.departures[line, side, stop] = driven + standing


@inline
def _calling(side: int, stop: int, lines: int, room: Room) -> int:
    count = 0
    for line in range(lines):
        count += room.served[line, side, stop]
    return count


@step
def _cost_pairs(setting: Setting, side: int, lines: int, room: Room) -> None:
    """cost = wait_weight * ((1 + c) / 2F + crowding) + ride

    over the lines that serve both stops, with F their frequency together. Lines that keep no step
    add to the squared variation c of their own gaps: (1 - c) * 2/3 * (1 - sum of (f / F)^2).
    """
    size, sums = setting.sizes[side], room.sums
    for origin in range(size):
        for row in range(len(sums)):
            for end in range(origin + 1, size):
                sums[row, end] = 0.0
        calling = _calling(side, origin, lines, room)
        is_closed, is_shared = calling == 0, calling > 1
        for row in range(len(room.served)):
            if not room.served[row, side, origin]:
                continue
            frequency, leaves = room.frequencies[row], room.departures[row, side, origin]
            irregularity = room.irregularity[row, side, origin]
            crowding = room.crowding[row, side, origin]
            for end in range(origin + 1, size):
                if room.served[row, side, end]:
                    sums[_FREQUENCY, end] += frequency
                    sums[_SQUARES, end] += frequency * frequency
                    sums[_RIDES, end] += frequency * (room.arrivals[row, side, end] - leaves)
                    sums[_IRREGULARITY, end] += frequency * irregularity
                    sums[_CROWDING, end] += frequency * crowding
        room.may_walk[origin] = setting.walks_by_choice or is_closed
        for end in range(origin + 1, size):
            room.pairs[_FREQUENCIES, origin, end] = sums[_FREQUENCY, end]
            room.pairs[_COSTS, origin, end] = NO_WAY
            if sums[_FREQUENCY, end] > 0:
                gap = 1 / sums[_FREQUENCY, end]
                variation = sums[_IRREGULARITY, end] * gap
                mixing = 1 - sums[_SQUARES, end] * gap * gap
                variation += (1 - variation) * _NO_STEP * mixing
                if mixing > 1e-9 and is_shared:
                    variation = max(variation, room.shared_irregularity[side, origin])
                wait = ((1 + variation) / 2 + sums[_CROWDING, end]) * gap
                ride = sums[_RIDES, end] * gap
                room.pairs[_COSTS, origin, end] = setting.wait_weight * wait + ride


@step
def _total_with_walks(setting: Setting, side: int, room: Room) -> float:
    """Riders choose where to alight for each stop at which they might board, and then that."""
    size, pairs, total = setting.sizes[side], room.pairs, 0.0
    for boarding in range(size - 1):
        _look_around(setting.walks[side], pairs[_COSTS, boarding], boarding + 1, size, room)
        for end in range(boarding + 1, size):
            own = pairs[_COSTS, boarding, end]
            pairs[_COSTS_TO_OWN, boarding, end] = _choice(setting, side, end, own, room)[0]
            pairs[_FLOWS_TO_OWN, boarding, end] = 0.0
    costs = room.sums[0]
    for end in range(1, size):
        for origin in range(end):
            costs[origin] = pairs[_COSTS_TO_OWN, origin, end]
        _look_around(setting.walks[side], costs, 0, end, room)
        for origin in range(end):
            riders = setting.riders[side, origin, end]
            if riders > 0:
                cost, back, on = _choice(setting, side, origin, costs[origin], room)
                total += riders * cost
                pairs[_FLOWS_TO_OWN, origin, end] += riders * (1 - back - on)
                pairs[_FLOWS_TO_OWN, room.targets[_BEFORE, origin], end] += riders * back
                pairs[_FLOWS_TO_OWN, room.targets[_AFTER, origin], end] += riders * on
    return total


@step
def _assign(setting: Setting, side: int, room: Room) -> None:
    """Each line takes the riders of a pair in proportion to its frequency."""
    size, pairs = setting.sizes[side], room.pairs
    for row in range(len(room.served)):
        for stop in range(size):
            room.doors[ON, row, side, stop] = room.doors[OFF, row, side, stop] = 0.0
    for boarding in range(size - 1):
        flows = pairs[_FLOWS, boarding]
        _look_around(setting.walks[side], pairs[_COSTS, boarding], boarding + 1, size, room)
        for end in range(boarding + 1, size):
            flows[end] = 0.0
        for end in range(boarding + 1, size):
            riders = pairs[_FLOWS_TO_OWN, boarding, end]
            if riders > 0:
                _, back, on = _choice(setting, side, end, pairs[_COSTS, boarding, end], room)
                flows[end] += riders * (1 - back - on)
                flows[room.targets[_BEFORE, end]] += riders * back
                flows[room.targets[_AFTER, end]] += riders * on
        for row in range(len(room.served)):
            if not room.served[row, side, boarding]:
                continue
            for end in range(boarding + 1, size):
                if room.served[row, side, end]:
                    share = room.frequencies[row] / pairs[_FREQUENCIES, boarding, end]
                    room.doors[ON, row, side, boarding] += flows[end] * share
                    room.doors[OFF, row, side, end] += flows[end] * share


@step
def _look_around(walks: Floats, costs: Floats, first: int, end: int, room: Room) -> None:
    """Set `nearest` and `targets` for the stops from `first` up to `end`, from their costs."""
    least, target = 2 * NO_WAY, first
    for stop in range(first, end):
        room.nearest[_BEFORE, stop], room.targets[_BEFORE, stop] = least, target
        if costs[stop] <= least:
            least, target = costs[stop], stop
        least += walks[stop]
    least, target = 2 * NO_WAY, end - 1
    for stop in range(end - 1, first - 1, -1):
        least += walks[stop]
        room.nearest[_AFTER, stop], room.targets[_AFTER, stop] = least, target
        if costs[stop] <= least:
            least, target = costs[stop], stop


@inline
def _choice(
    setting: Setting, side: int, stop: int, own: float, room: Room
) -> tuple[float, float, float]:
    """The mean cost of a stop's riders, half of whom start on either side of it, and the shares of
    them who use an earlier stop and a later one."""
    if not room.may_walk[stop]:
        return own, 0.0, 0.0
    before, after = room.nearest[_BEFORE, stop], room.nearest[_AFTER, stop]
    link_before, link_after = setting.walks[side, max(stop - 1, 0)], setting.walks[side, stop]
    cost_before, back = _on_one_side(before, min(own, after), link_before)
    cost_after, on = _on_one_side(after, min(own, before), link_after)
    earlier = back + (1 - on if before < own else 0.0)
    later = on + (1 - back if after < own else 0.0)
    return (cost_before + cost_after) / 2, earlier / 2, later / 2


@inline
def _on_one_side(that_way: float, otherwise: float, link: float) -> tuple[float, float]:
    """The mean of min(that_way - u, otherwise) for u uniform from 0 to the link's cost, and the
    share for whom it is the first. A rider x along the link is x nearer to the stops that way, and
    is spared the x back to their own."""
    advantage = otherwise - (that_way - link)
    if advantage <= 0 or that_way >= 2 * NO_WAY:  # there is no stop that way, or no walking
        return otherwise, 0.0
    if advantage >= link:
        return that_way - link / 2, 1.0
    return otherwise - advantage * advantage / (2 * link), advantage / link
