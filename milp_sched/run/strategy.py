"""The record of what `auto` chose to run."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Strategy:
    """Which search and which proof suit an instance, and why. A result has it as `details["strategy"]`."""

    search: str
    """The name of the search, or "none" where the proof needs no search."""
    proof: str
    """The name of the proof or bound."""
    reason: str
    """Full sentences that give the instance's figures and the thresholds behind the choice."""
