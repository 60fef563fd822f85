"""A problem over only a stretch of its stops."""

from limitedstop.v1.problem_pb2 import Problem


def cut_demand(problem: Problem, stretch: slice) -> None:
    """Riders who pass an end of the stretch board or alight there; the others are left out."""
    ids = [stop.id for stop in problem.corridor.stops]
    first, last = stretch.start, stretch.stop - 1
    if problem.demand.HasField("stop_counts"):
        counts = problem.demand.stop_counts
        rows = list(counts.counts)
        start = max(counts.aboard_at_start, rows[0].alightings)
        end = max(counts.aboard_at_end, rows[-1].boardings)
        if first:
            start += sum(row.boardings - row.alightings for row in rows[:first])
            counts.aboard_at_start = max(start, rows[first].alightings)
        if stretch.stop < len(ids):
            end += sum(row.alightings - row.boardings for row in rows[stretch.stop :])
            counts.aboard_at_end = max(end, rows[last].boardings)
        del counts.counts[stretch.stop :], counts.counts[:first]
    else:
        place, matrix = {stop: number for number, stop in enumerate(ids)}, problem.demand.od_matrix
        flows = [
            (max(place[f.origin], first), min(place[f.destination], last), f.passengers)
            for f in matrix.flows
        ]
        del matrix.flows[:]
        for origin, destination, riders in flows:
            if origin < destination:
                matrix.flows.add(
                    origin=ids[origin], destination=ids[destination], passengers=riders
                )
    del problem.corridor.stops[stretch.stop :], problem.corridor.stops[:first]
