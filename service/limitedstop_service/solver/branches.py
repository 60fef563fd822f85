"""A part of the search that is still to be done, and its small form for the waiting list."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from limitedstop_service.model.arrays import Flags, Floats, Ints, Singles
from limitedstop_service.solver.kernels.line import FREE
from limitedstop_service.solver.kernels.tables import Node
from limitedstop_service.solver.segments import Barred
from limitedstop_service.solver.squares import Squares


@dataclass
class Branch:
    bound: float
    node: Node
    barred: Barred = ()
    squares: Squares | None = None  # from which the node's bonus is worked out

    @property
    def free_stops(self) -> int:
        return int(np.count_nonzero(self.node.choice == FREE))

    def stored(self) -> "Waiting":
        node = self.node
        prices = node.prices[node.choice == FREE].astype(np.float32)
        return Waiting(
            self.bound,
            node.choice,
            node.choice == FREE,
            prices,
            node.link_prices,
            node.served,
            self.barred,
            self.squares,
        )


class Waiting(NamedTuple):
    """Any prices give a valid bound, so they can be rounded."""

    bound: float
    choice: Ints
    priced_stops: Flags
    prices: Singles
    link_prices: Floats
    served: Flags
    barred: Barred
    squares: Squares | None

    def restored(self) -> Branch:
        node = Node.unpriced(self.choice.copy(), self.link_prices.copy(), self.served.copy())
        node.prices[self.priced_stops] = self.prices
        diagonal = node.prices.reshape(-1)[:: len(node.prices) + 1]
        diagonal -= node.prices.sum(axis=1)  # each stop's prices must still sum to zero
        if self.squares is not None:
            node.bonus[:] = self.squares.bonus(node.choice)
        return Branch(self.bound, node, self.barred, self.squares)
