"""Compiles or loads this package's kernel."""

import numpy as np

from limitedstop_service.recommend.kernels.expected_cost import Setting, expected_costs
from limitedstop_service.recommend.whole_route.formula import room_for


def proposals() -> None:
    by_stop, doors = np.ones((2, 2)), np.zeros((2, 1, 2, 2))
    setting = Setting(
        sizes=np.array([2, 2], np.int64),
        riders=np.ones((2, 2, 2)),
        driving=by_stop.cumsum(axis=1),
        halts=by_stop,
        walks=by_stop,
        link_variances=by_stop,
        holds=np.zeros((2, 2), np.bool_),
        other_served=np.zeros((0, 2, 2), np.bool_),
        other_minutes=np.zeros((0, 2, 2)),
        other_frequencies=np.zeros(0),
        start_variance=1.0,
        boarding=0.0,
        alighting=0.0,
        wait_weight=1.0,
        layover_share=0.1,
        places=80.0,
        only_for_riders=True,
        walks_by_choice=True,
    )
    served, spans = np.ones((1, 1, 2, 2), np.bool_), np.array([[[0, 1], [0, 1]]], np.int64)
    expected_costs(setting, served, spans, np.ones((1, 1)), doors, 2, room_for(doors), np.zeros(1))
