"""Ids for what an export adds."""

from itertools import count


def unused(wanted: str, taken: set[str], numbered: bool = False) -> str:
    """It is taken from then on."""
    candidates = (f"{wanted}-{n}" if numbered or n > 1 else wanted for n in count(1))
    chosen = next(candidate for candidate in candidates if candidate not in taken)
    taken.add(chosen)
    return chosen
