"""How a long step says where it is."""

from collections.abc import Callable

# Called with the name of the step and the share of it that is done.
Progress = Callable[[str, float], None]


def silent(step: str, share: float) -> None:
    """Report nothing."""
