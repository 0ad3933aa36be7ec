"""What a sample holds, and whatever in it looks wrong."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from llpsfs import _checks as checks
from llpsfs._caveats import gathering, warn
from llpsfs._display import as_html, first_few, html_table, length, text_table
from llpsfs.events import names, pdg
from llpsfs.events.audit import HEADER, Audited, audited, rows
from llpsfs.events.batch import FINAL, Batch
from llpsfs.events.census import Census
from llpsfs.events.pdg import DEFAULT_INVISIBLE
from llpsfs.generator.sample import Sample
from llpsfs.io import formats, store
from llpsfs.io.options import ReadOptions
from llpsfs.io.store.header import RECONSTRUCTED
from llpsfs.io.stream import open_stream
from llpsfs.samples import particle_checks, sanity
from llpsfs.samples.sources import Source, in_sequence, members_of, plan, read_options

_NAMES_SHOWN = 4
_SPECIES_HEADER = ("Long-lived particle", "Code", "Decays", "Measured c tau")


@dataclass(frozen=True)
class LongLived:
    """A species that flies before it decays. R-hadrons count under their squark or gluino."""

    pdg_id: int
    name: str
    n_decays: int
    #: The mean proper decay length and its standard error, in mm.
    ctau: float
    ctau_error: float


@dataclass(frozen=True)
class Inspection:
    """The description of a sample. Print it, show it in a notebook, or use `to_dict`."""

    source: str
    format: str
    compression: str | None = None
    #: The units of momentum and length that the file declares. Without any, GeV and mm are assumed.
    units: tuple[str, str] | None = None
    n_events: int = 0
    #: False if `max_events` ended the reading.
    is_complete: bool = True
    n_particles: int = 0
    n_final_particles: int = 0
    weight_names: tuple[str, ...] = ()
    sum_of_weights: float = 0.0
    n_negative_weights: int = 0
    xsec_pb: float | None = None
    long_lived: tuple[LongLived, ...] = ()
    #: Whatever looks wrong, each with its likely cause or its remedy.
    warnings: tuple[str, ...] = ()
    #: What a store records of how it was made.
    provenance: Mapping[str, Any] = field(default_factory=dict)
    #: For generated events: each long-lived or stable particle, as ``declared`` and ``generated``.
    audit: tuple[Audited, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """Return the same facts as plain values, ready for `json.dumps`."""
        return dataclasses.asdict(self) | {"audit": [x.to_plain() for x in self.audit]}

    def __str__(self) -> str:
        width = max(len(label) for label, _ in self._facts())
        parts = ["\n".join(f"{label:<{width}}  {value}" for label, value in self._facts())]
        if self.long_lived:
            parts.append(text_table(_SPECIES_HEADER, self._species()))
        if self.audit:
            parts.append(text_table(HEADER, rows(self.audit)))
        return "\n\n".join([*parts, *(f"Warning: {text}" for text in self.warnings)])

    def _repr_html_(self) -> str:
        title, *facts = self._facts()
        species = html_table(_SPECIES_HEADER, self._species()) if self.long_lived else ""
        species += html_table(HEADER, rows(self.audit)) if self.audit else ""
        notes = "".join(f"<p><b>Warning:</b> {as_html(text)}</p>" for text in self.warnings)
        return html_table(title, facts) + species + notes

    def _facts(self) -> list[tuple[str, str]]:
        facts = {
            "Source": self.source,
            "Format": ", ".join(filter(None, (self.format, self.compression))),
            "Events": f"{self.n_events:,}" + ("" if self.is_complete else " (the first ones only)"),
        }
        if self.n_particles:
            shown = first_few(list(map(repr, self.weight_names)), _NAMES_SHOWN)
            facts |= {
                "Units": ", ".join(self.units) if self.units else "GeV, mm (not declared)",
                "Particles": f"{self.n_particles / self.n_events:,.1f} an event, "
                f"{self.n_final_particles / self.n_events:,.1f} of them final",
                "Weights": f"sum {self.sum_of_weights:.6g}, {self.n_negative_weights:,} negative",
                "Named weights": f"{len(self.weight_names)} ({shown})" if shown else "none",
                "Cross section": f"{self.xsec_pb:.6g} pb" if self.xsec_pb else "not stated",
            }
        return list(facts.items())

    def _species(self) -> list[tuple[str, ...]]:
        return [
            (names.name(s.pdg_id), str(s.pdg_id), f"{s.n_decays:,}", length(s.ctau, s.ctau_error))
            for s in self.long_lived
        ]


def inspect(
    source: Source, *, max_events: int | None = None, allow_truncated: bool = False
) -> Inspection:
    """Describe a sample, measure its long-lived particles, and say what looks wrong.

    Parameters
    ----------
    source
        A path, glob, generated sample, array of events, or a list of these.
    max_events
        Look at this many events only. By default the whole sample is read.
    allow_truncated
        Describe the whole events of a cut-off file, rather than refuse it.

    Returns
    -------
    Inspection
        Its `long_lived` species have their mean proper decay length `ctau` in mm. Warnings are
        listed in its `warnings`, and are not raised.
    """
    limit = None if max_events is None else checks.count("max_events", max_events)
    # One event more than asked for shows whether the sample goes on.
    options = read_options(limit and min(limit + 1, ReadOptions.batch_size), allow_truncated)
    options = dataclasses.replace(options, may_stop_early=limit is not None)
    members = members_of(source)
    with gathering() as caveats:
        if len(members) == 1 and isinstance(members[0], str):
            found = _inspect_file(members[0], options, limit)
        else:
            kind = "generated" if isinstance(members[0], Sample) else "in memory"
            label = ", ".join(map(_label, members))
            blank = Inspection(label, "several parts" if members[1:] else kind)
            batches = in_sequence((part, part.batches(options)) for part in plan(members))
            found = _survey(blank, batches, limit)
    return dataclasses.replace(
        found, warnings=tuple(caveat.text for caveat in caveats if caveat.is_warning)
    )


def _label(member: object) -> str:
    if isinstance(member, Sample):
        return member.model.description
    return member if isinstance(member, str) else type(member).__name__


def _inspect_file(path: str, options: ReadOptions, limit: int | None) -> Inspection:
    with open_stream(path) as stream:
        format = formats.detect(stream)
        blank = Inspection(path, format.name, stream.compression, format.units(stream))
        if format in (formats.PARQUET_STORE, formats.ROOT_STORE) and stream.is_plain_file:
            header = store.read_header(path)
            name = f"{format.name} ({'slim' if header.slim else header.kind} events)"
            blank = Inspection(path, name, units=("GeV", "mm"), provenance=header.provenance)
            if header.kind == RECONSTRUCTED:
                return dataclasses.replace(blank, n_events=header.n_events)
        return _survey(blank, formats.read_stream(stream, format, options), limit)


def _survey(found: Inspection, batches: Iterable[Batch], limit: int | None) -> Inspection:
    census = Census()

    def up_to_limit() -> Iterator[Batch]:
        nonlocal found
        for batch in batches:
            room = len(batch) if limit is None else limit - census.n_events
            if room:
                yield batch if len(batch) <= room else batch.slice(0, room)
            if len(batch) > room:
                found = dataclasses.replace(found, is_complete=False)
                return

    for batch in sanity.checked(up_to_limit()):
        census += Census.of(batch)
        n_final = int((batch.particles.status == FINAL).sum())
        found = dataclasses.replace(
            found,
            n_events=census.n_events,
            n_particles=found.n_particles + int(batch.offsets[-1]),
            n_final_particles=found.n_final_particles + n_final,
            weight_names=found.weight_names or batch.weight_names,
            sum_of_weights=found.sum_of_weights + float(batch.weight.sum()),
            n_negative_weights=found.n_negative_weights + int((batch.weight < 0).sum()),
            xsec_pb=float(batch.xsec_pb[-1]) or None,
        )
    warn(
        *particle_checks.displacement_warnings(census),
        *particle_checks.species_warnings(census, DEFAULT_INVISIBLE),
        *particle_checks.neutral_warnings(census, DEFAULT_INVISIBLE, are_seen=False),
        *sanity.weight_warnings(found.sum_of_weights)
        or sanity.normalisation_warnings(found.xsec_pb or 0, found.sum_of_weights, found.n_events),
    )
    long_lived = tuple(
        LongLived(
            code,
            str(code) if pdg.is_hadron(code) else pdg.name(code),
            flights.n_decays,
            flights.ctau,
            flights.ctau_error,
        )
        for code, flights in census.long_lived.items()
    )
    return dataclasses.replace(found, long_lived=long_lived, audit=audited(census))
