"""Better stops for a candidate, by local search on a formula."""

from collections.abc import Callable, Sequence
from typing import Protocol

from limitedstop_service.model.arrays import Floats
from limitedstop_service.recommend.whole_route.candidates import Candidate
from limitedstop_service.recommend.whole_route.flips import Flip, Flips, apart, swaps
from limitedstop_service.recommend.whole_route.tuning import EFFORT

_MOST_PASSES = 12
_NO_GAIN = 1e-7  # of riders' minutes

Move = tuple[Flip, ...]


class Valuer(Protocol):
    """A `Formula`, or the sum of several."""

    @property
    def work(self) -> int: ...

    def minutes_of_variants(
        self, parent: Candidate, variants: Sequence[Candidate], bias: float = 1.0
    ) -> Floats: ...


class Descent:
    """It stops once the formula has done so much more `work`."""

    def __init__(self, formula: Valuer, work: float) -> None:
        self._formula, self._work_until = formula, formula.work + work

    @property
    def has_work_left(self) -> bool:
        return self._formula.work <= self._work_until

    def likeliest(
        self, parent: Candidate, own: Sequence[Flip], flips: Flips, counts: Sequence[int]
    ) -> list[Candidate]:
        """With so many calls more, and so many fewer: those that the formula minds least."""
        ranked = [move for _, move in self._valued(parent, [(flip,) for flip in own], flips, 1.0)]
        found = []
        for adds_calls in (True, False):
            alike = apart(move for move in ranked if move[0].adds_calls == adds_calls)
            for count in counts:
                if count <= len(alike):
                    found.append(flips.flipped(parent, [move[0] for move in alike[:count]]))
        return [candidate for candidate in found if candidate is not None]

    def with_best_stops(
        self,
        candidate: Candidate,
        flips_of: Callable[[Candidate], list[Flip]],
        flips: Flips,
        bias: float,
    ) -> Candidate:
        """A descent on the formula. A pass values the flips, or if none gains the swaps, and then
        makes as many of the gaining ones as gain together. Of many flips, only those that lost
        least in the first pass are valued again."""
        with_swaps, hopeless = False, set[Flip]()
        for done in range(_MOST_PASSES):
            if not self.has_work_left:
                break
            own = flips_of(candidate)
            moves = swaps(own) if with_swaps else [(flip,) for flip in own]
            moves = [move for move in moves if not hopeless.issuperset(move)]
            valued = self._valued(candidate, moves, flips, bias)
            gaining = [move for loss, move in valued if loss < 0]
            if done == 0:
                kept = max(2 * len(gaining), len(valued) // 3, EFFORT.few_places)
                hopeless = {move[0] for _, move in valued[kept:]}
            better = self._with_several(candidate, apart(gaining), flips, bias)
            if better is None and with_swaps:
                break
            candidate, with_swaps = better or candidate, better is None
        return candidate

    def _valued(
        self, parent: Candidate, moves: Sequence[Move], flips: Flips, bias: float
    ) -> list[tuple[float, Move]]:
        """Those that are allowed, each with what it loses, the least first."""
        made = [(move, flips.flipped(parent, move)) for move in moves]
        allowed = [(move, each) for move, each in made if each and not each.has_twin_lines]
        variants = [parent, *(candidate for _, candidate in allowed)]
        minutes = self._formula.minutes_of_variants(parent, variants, bias)
        losses = (minutes[1:] - minutes[0] * (1 - _NO_GAIN)).tolist()
        return sorted(zip(losses, (move for move, _ in allowed), strict=True))

    def _with_several(
        self, parent: Candidate, moves: Sequence[Move], flips: Flips, bias: float
    ) -> Candidate | None:
        """With the first so many of the moves that gain most together; None if none do."""
        variants, latest = [parent], parent
        for move in moves:
            if (made := flips.flipped(latest, move)) is not None and not made.has_twin_lines:
                variants.append(latest := made)
        if len(variants) == 1:
            return None
        best = int(self._formula.minutes_of_variants(parent, variants, bias).argmin())
        return variants[best] if best else None
