"""What a result keeps for its readers: what it is of, and how to get it again."""

from __future__ import annotations

from typing import NamedTuple


class About(NamedTuple):
    """The texts that are the same at every lifetime. What is unknown is empty."""

    #: The search's `signature` and `map_origin`, and the content of its `references`.
    signature: str = ""
    map_origin: str = ""
    bibtex: str = ""
    #: The model, or else the files.
    sample: str = ""
    #: The Python call behind the result.
    call: str = ""
    seed: str = ""
    #: Names and versions, separated by commas.
    software: str = ""

    def then(self, change: str) -> About:
        """Record that a method made another result of this one."""
        return self._replace(call=self.call and f"{self.call}\n# and then .{change}")


class Particle(NamedTuple):
    """A long-lived species, with its mass in GeV and its c tau in mm."""

    name: str
    mass: float
    ctau: float
