"""Synthetic stop visits with known values, made by code that shares nothing with the product.

Riders gather between buses, so a bus that is held up finds more of them and is held up further.
That is what makes a naive fit wrong.
"""

import csv
import datetime
from dataclasses import dataclass, replace

import numpy as np

COLUMNS = [
    *("date", "route", "trip", "sequence", "stop_id"),
    *("scheduled_time", "arrival", "departure", "ons", "offs"),
]
TIMES = ("scheduled_time", "arrival", "departure")
FIRST_MONDAY = datetime.date(2026, 3, 2)


@dataclass(frozen=True)
class Truth:
    halt: float = 21.0  # seconds, a quarter each for braking and for pulling away
    boarding: float = 1.6
    alighting: float = 0.8
    variation: float = 0.25
    correlation: float = 0.15
    late_minutes: float = 1.2
    waiting_share: float | None = None  # with one, every other trip is a limited
    stops: int = 30
    days: int = 20
    trips: int = 60  # a day, from 06:00
    headway: float = 600.0
    riders: float = 1.0  # a factor
    peak_pace: float = 1.25  # on the driving of trips that are due from 07:00 to 09:00

    def but(self, **changes):
        return replace(self, **changes)

    @property
    def driving(self):
        """Seconds from each stop to the next, outside the peak."""
        return np.random.default_rng(1).uniform(35, 90, self.stops)

    @property
    def limited_stops(self):
        return np.append(np.arange(self.stops - 1) % 3 == 0, True)

    @property
    def rates(self):
        """Riders a second, by origin and destination."""
        draw = np.random.default_rng(2)
        origins, destinations = 0.2 + draw.gamma(1.2, 1, (2, self.stops))
        rates = np.triu(np.outer(origins, destinations), 1)
        rates *= self.riders * 1.5 * self.stops / self.headway / rates.sum()
        if self.waiting_share is not None:
            # Those who can take the limited are the more for it, as when riders walk to its stops.
            rates[self.has_choice] *= 2 / (1 - self.waiting_share)
            rates[np.outer(self.limited_stops, self.limited_stops) & ~self.has_choice] *= 2
        return rates

    @property
    def has_choice(self):
        skipped = np.cumsum(~self.limited_stops)
        return np.outer(self.limited_stops, self.limited_stops) & (skipped > skipped[:, None])


def generate(truth, seed=0):
    """Columns by name, with days as numbers and times as seconds. Buses can overtake."""
    draw, size, shape = np.random.default_rng(seed), truth.stops, (truth.days, truth.trips)
    variance, rates, served = np.log1p(truth.variation**2), truth.rates, truth.limited_stops
    day, trip = np.indices(shape)
    is_limited = (trip % 2 == 1) & (truth.waiting_share is not None)
    waiting, shared = (truth.waiting_share or 0) * truth.has_choice, np.outer(served, served)
    kinds_of_rider = [
        (rates * shared * (1 - waiting), np.ones(shape, bool)),
        (rates * ~shared, ~is_limited),
        (rates * waiting, is_limited),
    ]

    def factors(share):
        return np.exp(draw.normal(-variance * share / 2, np.sqrt(variance * share), shape))

    def gaps(time, is_taken):
        times = time[is_taken].reshape(truth.days, -1)
        order, own, every = times.argsort(axis=1), np.zeros(times.shape), np.zeros(shape)
        ordered = np.sort(times, axis=1)
        first = ordered[:, :1] - truth.headway / is_taken.mean()
        np.put_along_axis(own, order, np.diff(ordered, axis=1, prepend=first), axis=1)
        every[is_taken] = own.ravel()
        return every

    due = 6 * 3600 + trip * truth.headway
    pace = np.where((due >= 7 * 3600) & (due < 9 * 3600), truth.peak_pace, 1.0)
    time = due + np.abs(draw.normal(0, 60 * truth.late_minutes / np.sqrt(1 - 2 / np.pi), shape))
    shared_delay, driving = factors(truth.correlation), truth.driving
    aboard, sequence, rows = np.zeros((*shape, size), np.int64), np.zeros(shape), []
    for stop in range(size):
        calls, ons = served[stop] | ~is_limited, np.zeros(shape)
        for own_rates, is_taken in kinds_of_rider:
            if own_rates[stop].any():
                on = draw.poisson(gaps(time, is_taken)[..., None] * own_rates[stop, stop:])
                aboard[..., stop:] += on
                ons += on.sum(axis=2)
        offs, sequence = aboard[..., stop], sequence + calls
        halt = truth.halt * (ons + offs > 0)
        if stop == 0:  # riders board during the layover
            arrival, departure = time - draw.uniform(60, 400, shape), time
        else:
            arrival = time + halt / 4
            departure = arrival + halt / 2 + truth.boarding * ons + truth.alighting * offs
        scheduled = due + pace * 1.3 * driving[:stop].sum()
        columns = day, is_limited, trip, sequence, np.full(shape, stop), scheduled
        rows.append(np.stack([*columns, arrival, departure, ons, offs], axis=2)[calls])
        link = driving[stop] * pace * shared_delay * factors(1 - truth.correlation)
        time = departure + halt / 4 + link
    table = np.concatenate(rows).round().astype(np.int64)
    table = table[np.lexsort((table[:, 2], table[:, 0]))]
    return dict(zip(COLUMNS, np.ascontiguousarray(table.T), strict=True))


def weekday(number):
    return FIRST_MONDAY + datetime.timedelta(int(number // 5 * 7 + number % 5))


def as_rows(columns, without=(), stamped=False):
    """As text, a dictionary each. With `stamped`, the times have their dates."""
    dates = {day: weekday(day) for day in np.unique(columns["date"]).tolist()}
    rows = []
    for values in zip(*(column.tolist() for column in columns.values()), strict=True):
        row = dict(zip(columns, values, strict=True))
        day = row["date"] = dates[row["date"]]
        row["route"], row["stop_id"] = "7L" if row["route"] else "7", f"S{row['stop_id']}"
        for name in TIMES:
            seconds = row[name]
            row[name] = f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"
            if stamped:
                midnight = datetime.datetime.combine(day, datetime.time())
                row[name] = (midnight + datetime.timedelta(seconds=seconds)).isoformat()
        rows.append({name: str(cell) for name, cell in row.items() if name not in without})
    return rows


def write(path, rows, **options):
    with path.open("w", newline="", encoding=options.pop("encoding", "utf-8")) as file:
        writer = csv.DictWriter(file, list(rows[0]), **options)
        writer.writeheader()
        writer.writerows(rows)
    return path


def renamed(rows, **names):
    return [{names.get(name, name): cell for name, cell in row.items()} for row in rows]


def as_visits(columns, times="both", scheduled=True):
    """Straight into the product's arrays, for tests of many samples."""
    from limitedstop_service.calibration.visits import Timing, Visits

    is_first = columns["sequence"] == 1
    arrivals = columns["departure" if times == "departure" else "arrival"].astype(float)
    return Visits(
        trips=is_first.cumsum() - 1,
        stops=columns["stop_id"],
        arrivals=arrivals,
        departures=columns["departure"].astype(float) if times == "both" else arrivals,
        boardings=columns["ons"].astype(float),
        alightings=columns["offs"].astype(float),
        scheduled=columns["scheduled_time"].astype(float) if scheduled else None,
        headways=None,
        days=columns["date"][is_first],
        labels=columns["trip"][is_first],
        services=columns["route"][is_first],
        stop_ids=[f"S{stop}" for stop in range(columns["stop_id"].max() + 1)],
        service_names=[("7", ""), ("7L", "")],
        timing=Timing.BOTH if times == "both" else Timing.UNKNOWN,
    )


def true_values(truth):
    """By the names of the calibration's fields."""
    values = {
        "halt_seconds": truth.halt,
        "boarding_seconds": truth.boarding,
        "alighting_seconds": truth.alighting,
        "run_time_variation": truth.variation,
        "run_time_correlation": truth.correlation,
        "dispatch_variation_minutes": truth.late_minutes,
    }
    return (
        values if truth.waiting_share is None else values | {"waiting_share": truth.waiting_share}
    )
