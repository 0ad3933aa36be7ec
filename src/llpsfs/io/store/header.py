"""What a store says about itself: a JSON document with a version and a checksum."""

from __future__ import annotations

import dataclasses
import json
import zlib
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from llpsfs._caveats import Caveat
from llpsfs._errors import InputError
from llpsfs._files import PathLike
from llpsfs._version import __version__
from llpsfs.events.facts import NO_FACTS, Facts, Parent
from llpsfs.events.properties import Properties

#: The name of the header in a Parquet file's metadata or a ROOT file's directory.
HEADER_KEY = "llpsfs"
#: The name of the tree in a ROOT file.
TREE = "Events"
#: A store has the lowest version that can hold it: 2 for reconstructed events in ROOT that have
#: missing values, and 3 for truth events that have facts.
WITH_MISSING, WITH_FACTS = 2, 3
VERSION = WITH_FACTS

TRUTH = "truth"
RECONSTRUCTED = "reconstructed"


@dataclass(frozen=True)
class Header:
    """The description of a stored sample."""

    version: int = 1
    kind: str = TRUTH
    n_events: int = 0
    slim: bool = False
    #: The cross section at the last event, or 0 if unknown.
    xsec_pb: float = 0.0
    #: The distinct lists of weight names. An event's `weight_set` is a position among them.
    weight_sets: list[list[str]] = field(default_factory=list)
    #: The number of events in each block, which is the unit of reading.
    blocks: list[int] = field(default_factory=list)
    #: A CRC-32 of the values of each block, whatever container or encoding holds them.
    checksums: list[int] = field(default_factory=list)
    #: The Awkward form of reconstructed events.
    form: Mapping[str, Any] | None = None
    provenance: Mapping[str, Any] = field(default_factory=dict)
    facts: Facts = NO_FACTS
    written_by: str = f"llpsfs {__version__}"

    @property
    def caveats(self) -> list[Caveat]:
        """What was said of the events when they were read or generated."""
        entries = self.provenance.get("caveats", ())
        return [Caveat(*map(str, entry)) for entry in entries if entry[0] != "clue"]

    def to_json(self) -> str:
        """Return the text to store."""
        content = dataclasses.asdict(self)
        if self.facts == NO_FACTS:
            del content["facts"]
        else:
            content["version"] = WITH_FACTS
            content["facts"]["declared"] = [x.to_plain() for x in self.facts.declared]
        # The round trip turns keys into text, as the reader will see them.
        content = json.loads(json.dumps(content))
        return json.dumps(content | {"checksum": _checksum(content)})

    @classmethod
    def from_json(cls, text: str | bytes, path: PathLike) -> Header:
        """Read the stored text, refusing a damaged header or a later version."""
        try:
            content = json.loads(text)
            version = int(content["version"])
        except (ValueError, TypeError, KeyError, RecursionError) as error:
            raise damaged(path, "its header cannot be read") from error
        if version > VERSION:
            raise InputError(
                f"{path}: this store has format version {version}, and llpsfs {__version__} "
                f"reads up to version {VERSION}; upgrade llpsfs"
            )
        if content.pop("checksum", None) != _checksum(content):
            raise damaged(path, "its header fails its checksum")
        content["facts"] = _facts(content)
        names = [item.name for item in dataclasses.fields(cls)]
        return cls(**{name: content[name] for name in names if name in content})

    def check_block(self, number: int, checksum: int, path: PathLike) -> None:
        """Refuse a block that has changed."""
        if self.checksums[number : number + 1] != [checksum]:
            first = sum(self.blocks[:number])
            events = f"events {first + 1} to {first + self.blocks[number]}"
            raise damaged(path, f"{events} fail their checksum")

    def require(self, kind: str, path: PathLike) -> None:
        """Refuse a store of the other kind."""
        if self.kind == kind:
            return
        if kind == TRUTH:
            raise InputError(
                f"{path}: holds reconstructed objects, but truth events are needed here; "
                "give the sample that they were simulated from"
            )
        raise InputError(f"{path}: holds truth events, not reconstructed objects")


def _facts(content: Mapping[str, Any]) -> Facts:
    if stored := content.get("facts"):
        parent = stored["parent"] and Parent(*stored["parent"])
        energies, beams = tuple(stored["energies"]), tuple(map(tuple, stored.get("beams", ())))
        declared = tuple(map(Properties.from_plain, stored.get("declared", ())))
        own = {"energies": energies, "parent": parent, "beams": beams, "declared": declared}
        return Facts(**stored | own | {"rate_lifetimes": tuple(stored.get("rate_lifetimes", ()))})
    # Before version 3, each fact was a caveat ["clue", "NAME: VALUE", "VALUE"].
    values: dict[str, list[str]] = defaultdict(list)
    for kind, subject, value in content.get("provenance", {}).get("caveats", ()):
        if kind == "clue":
            values[subject.partition(":")[0]].append(value)
    parents = [Parent("Higgs boson", float(x)) for x in values["Higgs cross section"]]
    return Facts(
        is_fast=bool(values["fast generation"]),
        energies=tuple(sorted(map(float, values["beam energy"]))),
        parent=parents[0] if len(parents) == 1 else None,
        drops_lifetimes="lhe" if values["lost lifetimes"] else "",
    )


def damaged(path: PathLike, cause: object) -> InputError:
    """Describe a store that cannot be trusted."""
    return InputError(f"{path}: the file is cut off or damaged: {cause}")


def _checksum(content: Mapping[str, Any]) -> int:
    return zlib.crc32(json.dumps(content).encode())
