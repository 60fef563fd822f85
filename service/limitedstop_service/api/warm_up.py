"""Gets the engines ready. As a program, it compiles them."""

from limitedstop_service.api.solve import solve
from limitedstop_service.examples import hand_checked_request


def warm_up() -> None:
    """Compile or load every kernel, and solve a real request from end to end."""
    from limitedstop_service.solver import pipeline

    pipeline.warm_up()
    solve(hand_checked_request())


if __name__ == "__main__":
    warm_up()
