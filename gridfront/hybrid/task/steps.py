"""Switches for measuring what each step of the hybrid is worth."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Steps:
    """`shortcut` skips the search where the relaxation alone closes the gap."""

    shortcut: bool = True
    repair: bool = True
    polish: bool = True


ALL_STEPS = Steps()
