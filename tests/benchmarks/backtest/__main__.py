"""Predicted against observed: real limiteds, and today's service on days that were not fitted.

`.venv/bin/python -m tests.benchmarks.backtest`. It needs the agencies' files in ../shared.
"""

import numpy as np

from tests.benchmarks.backtest import limiteds, other_days, san_francisco, vta
from tests.benchmarks.measure import table


def show_limiteds():
    """A local alone shows nothing of waiting for a limited, so each case is run twice."""
    share, rows, errors = san_francisco.waiting_share_on_geary(), [], []
    for case in [*san_francisco.limited_cases(), *vta.limited_cases()]:
        alone, waiting = limiteds.predicted(case, 0.0), limiteds.predicted(case, share)
        saved, riders, halts = zip(case.observed, alone, waiting, strict=True)
        cells = (
            "{:.1f} / {:.1f} / {:.1f}".format(*saved),
            "{:.0%} / {:.0%} / {:.0%}".format(*riders),
        )
        rows.append([case.name, *cells, "{:.0%} / {:.0%}".format(*halts)])
        errors.append(
            np.abs([np.divide(saved[1:], saved[0]) - 1, np.subtract(riders[1:], riders[0])])
        )
    header = ["Minutes saved", "Share of boardings", "The local halts"]
    table([f"Observed / nobody waits / {share:.0%} wait", *header], rows)
    of_saving, of_share = np.array(errors).transpose(1, 0, 2)
    rows = [
        [f"Median error in minutes saved, {name}", *(f"{x:.0%}" for x in np.median(own, axis=0))]
        for name, own in (("San Francisco's 12", of_saving[:12]), ("VTA's 8", of_saving[12:]))
    ]
    rows += [
        [f"Mean error in share, {name}", *(f"{100 * x:.1f} points" for x in own.mean(axis=0))]
        for name, own in (("14L and 9L", of_share[4:12]), ("VTA's 8", of_share[12:]))
    ]
    table(["", "Nobody waits", f"{share:.0%} wait, as on Geary"], rows)


def show_other_days():
    results, rows = other_days.results(), []
    for name, trips, (ours, seen), headways in results:
        variation = "{:.2f} / {:.2f}".format(*headways) if headways else ""
        rows.append(
            [name, str(trips), f"{ours:.1f} / {seen:.1f}", f"{ours / seen - 1:+.1%}", variation]
        )
    table(["Predicted / observed", "Trips", "Run minutes", "Error", "Headway variation"], rows)
    errors = np.abs([ours / seen - 1 for _, _, (ours, seen), _ in results])
    print(f"\nRun times: {np.sum(errors <= 0.05)} of {len(errors)} within 5%", end="")
    print(f", median {np.median(errors):.1%}")
    misses = np.abs([np.subtract(*x.headway_variation) for x in results if x.headway_variation])
    print(f"Headway variation: {np.sum(misses <= 0.1)} of {len(misses)} within 0.1", end="")
    print(f", mean {misses.mean():.2f}")


if __name__ == "__main__":
    show_limiteds()
    show_other_days()
