"""Events from one Pythia 8 instance, with their weights and their cross section."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator

import awkward as ak
import numpy as np

from llpsfs._arrays import Floats, flat, offsets_from_counts, owners
from llpsfs._caveats import NOTE, Caveat, warn
from llpsfs._errors import InputError
from llpsfs.events import pdg
from llpsfs.events.ancestry import last_copies
from llpsfs.events.assemble import Assembler
from llpsfs.events.batch import Batch
from llpsfs.events.census import Census
from llpsfs.events.species import Species
from llpsfs.generator import production
from llpsfs.generator import pythia_complaints as complaints
from llpsfs.generator.differences import NEGLIGIBLE, Comparison, rate_caveats
from llpsfs.generator.model import Process
from llpsfs.generator.pythia_link import Link
from llpsfs.generator.pythia_setup import started
from llpsfs.io.pythia_arrays import from_pythia

# Failures in a row after which a run is given up, before its first event and after it.
_MAX_FIRST_FAILURES, _MAX_FAILURES = 60, 1000
# The entries of the two outgoing particles of a hard process.
_OUTGOING = slice(5, 7)


@contextlib.contextmanager
def generator(process: Process, seed: int, source: str, block: range) -> Iterator[Generator]:
    """Start Pythia for one block."""
    made = production.survey(process, source) if process.is_spectrum else None
    first = made.commands if made else ()
    with started(process, source, seed=seed, block=block, first=first) as (pythia, offered):
        yield Generator(pythia, process, made, offered)


def last_pt(events: ak.Array, code: int) -> Floats:
    """Return the pT in GeV of the last particle with a code in each of Pythia's records."""
    momenta = events["prt", "p"][events["prt", "id"] == code][:, -1]
    return np.hypot(ak.to_numpy(momenta["px"]), ak.to_numpy(momenta["py"]))


class Generator:
    """Turns Pythia's records into batches, and keeps count of what is lost on the way."""

    def __init__(
        self,
        pythia: Link,
        process: Process,
        made: production.Production | None,
        offered: Batch | None,
    ) -> None:
        self._pythia, self._process, self._made, self._offered = pythia, process, made, offered
        self._n_events = self._n_undecayed = self._n_offered = 0
        self._sum_of_weights = 0.0
        self._ahead: list[ak.Array] = []
        self._census = Census()
        # How often Pythia made each of the particles that have only some of their decays.
        given = process.lhe.decayed if process.lhe else ()
        partial = (x.properties.code for x in process.declared if x.is_forced or x.table_sum != 1)
        self._n_made = {code: 0 for code in partial if code not in given}
        if made:
            warn(*made.caveats)
        elif not (process.lhe or process.xsec_pb or process.slha):
            text = "The sample's own cross section is Pythia's, at leading order."
            warn(Caveat(NOTE, text, text))

    def batch(self, count: int, assembler: Assembler) -> Batch | None:
        """Generate `count` events, or fewer where Les Houches events run out."""
        parts: list[ak.Array] = []
        failures = 0
        if self._offered:
            # One more than is wanted shows whether this batch is the block's last.
            parts, count = self._ahead, count + 1 - len(self._ahead)
        while count > 0 and not self._pythia("is_at_end"):
            tried = count if self._n_events else min(count, _MAX_FIRST_FAILURES // 3)
            events = self._pythia("generate", tried)
            n_made = 0 if events is None else len(events)
            if n_made:
                events = self._decayed(events)
                n_made, events = len(events), self._listed(events)
                parts.append(events)
                count, self._n_events = count - len(events), self._n_events + len(events)
            failures = 0 if n_made else failures + tried
            if failures >= (_MAX_FAILURES if self._n_events else _MAX_FIRST_FAILURES):
                break
        if count > 0 and not (self._offered and self._n_events and self._pythia("is_at_end")):
            self._give_up()
        parts = [events for events in parts if len(events)]
        if not parts:
            return None
        events = ak.concatenate(parts) if parts[1:] else parts[0]
        self._ahead = [events[-1:]] if self._offered and not count else []
        return self._converted(events[:-1] if self._ahead else events, assembler)

    def is_exhausted(self) -> bool:
        """Say whether all Les Houches events have been showered and given out."""
        return bool(self._offered) and not self._ahead

    def xsec_pb(self, *, is_last: bool = False) -> float:
        """Return the cross section of the events so far. The last call also gives the caveats."""
        kept = self._report() if is_last else 1.0
        if self._offered and self._process.lhe:
            offered = self._offered.weight[: None if is_last else self._n_offered]
            is_clear = offered.sum() > 0 and self._sum_of_weights > 0
            share = (
                self._sum_of_weights / offered.sum() if is_clear else self._n_events / len(offered)
            )
            return self._process.lhe.xsec_pb * round(float(share), 9)
        if self._made:
            return self._made.xsec_pb * kept
        return self._process.xsec_pb or self._pythia("facts")["xsec_pb"]

    def _decayed(self, events: ak.Array) -> ak.Array:
        """Drop the events whose R-hadrons Pythia forgot, as it does after a decay to partons."""
        if not len(events["prt"][0]):
            raise InputError(
                f"{self._pythia.source}: the events are empty, as PartonLevel:all is off"
            )
        species = Species.of(flat(events["prt", "id"]))
        hosts = {pdg.constituent(code) for code in species.codes if pdg.is_r_hadron(code)}
        if not (hosts and self._pythia("flags", ["RHadrons:allowDecay"])["RHadrons:allowDecay"]):
            return events
        inside = {x.host: x.code for x, *_ in self._process.declared if x.host}
        data = self._pythia("particles", [inside.get(code, code) for code in hosts])
        unstable = {code for code, x in data.items() if x["maydecay"] and x["candecay"]}
        should_decay = species.map(
            lambda x: (
                pdg.is_r_hadron(x)
                and inside.get(pdg.constituent(x), pdg.constituent(x)) in unstable
            )
        )
        event = owners(offsets_from_counts(ak.to_numpy(ak.num(events["prt"]))))
        is_spoilt = np.zeros(len(events), np.bool_)
        is_spoilt[event[should_decay & (flat(events["prt", "status"]) > 0)]] = True
        self._n_undecayed += int(is_spoilt.sum())
        return events[~is_spoilt] if is_spoilt.any() else events

    def _listed(self, events: ak.Array) -> ak.Array:
        """Keep the final states that the XSECTION blocks list, or the wanted range of pT."""
        factors = self._factors(events)
        return events if factors is None else events[factors > 0]

    def _factors(self, events: ak.Array) -> Floats | None:
        if by_pt := self._process.pt_weights:
            edges, factors = np.transpose(by_pt)
            pt = last_pt(events, self._process.weighted_code)
            return factors[np.searchsorted(edges, pt, "right") - 1]
        if not (self._made and (weights := self._made.weights)):
            return None
        pairs = events["prt", "id"][:, _OUTGOING].tolist()
        return np.array([weights.get(tuple(sorted(pair)), 0.0) for pair in pairs])

    def _converted(self, events: ak.Array, assembler: Assembler) -> Batch:
        codes = Species.of(flat(events["prt", "id"])).codes
        charges = {code: x["charge"] for code, x in self._pythia("particles", codes).items()}
        weights = flat(events["info", "weights"]).reshape(len(events), -1)
        names = ["Weight", *self._pythia("facts")["weight_names"][1:]]
        if self._offered:
            weights, names = self._with_own_weights(self._offered, weights, names)
        if (factors := self._factors(events)) is not None:
            weights = weights * factors[:, None]
        batch = from_pythia(events, assembler, weights=weights, weight_names=names, charges=charges)
        self._census += Census.of(batch)
        for code in self._n_made.keys() & set(map(abs, batch.species.codes)):
            self._n_made[code] += len(
                last_copies(batch, np.flatnonzero(abs(batch.particles.pdg_id) == code))
            )
        self._sum_of_weights += batch.weight.sum()
        return batch

    def _with_own_weights(
        self, offered: Batch, weights: Floats, names: list[str]
    ) -> tuple[Floats, list[str]]:
        """Put the file's weights in place of the position that `write_block` gave each event."""
        nominal, of_shower = weights[:, 0], weights[:, 2:]
        position = np.divide(weights[:, 1], nominal, np.ones(len(nominal)), where=nominal != 0)
        rows = np.rint(position).astype(np.int64) - 1
        self._n_offered = max(self._n_offered, int(rows.max()) + 1)
        before = offered.weight[rows]
        merging = np.divide(nominal, before, np.zeros(len(rows)), where=before != 0).round(12)
        own = offered.weights[rows] * merging[:, None]
        return np.c_[own, of_shower], [
            *offered.weight_names,
            *names[len(names) - of_shower.shape[1] :],
        ]

    def _report(self) -> float:
        """Warn of what went wrong. Return the share of the events that Pythia did not reject."""
        warn(*self._differences())
        rejected = complaints.n_rejected(self._pythia)
        lost = rejected + self._n_undecayed
        tried = len(self._offered) if self._offered else lost + self._n_events
        # One loss among few events is within Pythia's usual rate, unless the user counted them.
        if lost <= NEGLIGIBLE * tried or (lost == 1 and not self._offered):
            return 1.0
        is_lowered = bool(self._offered or (rejected > lost / 2 and not self._process.xsec_pb))
        effect = ", and the cross section is lower by as much" if is_lowered else ""
        message = (
            f"{self._pythia.source}: Pythia rejected {lost / tried:.0%} of the events ({lost:,} of "
            f"{tried:,} in one block), so the rest may be biased{effect}. "
            f"{complaints.why_rejected(self._pythia, self._process, self._n_undecayed)}"
        )
        warn(Caveat("rejected events", self._pythia.source, message))
        return 1 - rejected / tried

    def _differences(self) -> Iterator[Caveat]:
        """Compare the particles of the events with their declaration."""
        process, source, census = self._process, self._pythia.source, self._census
        codes = sorted({*census.species, *self._n_made})
        held = self._pythia("particles", codes, True)
        is_own = not (process.lhe or process.xsec_pb or (self._made and self._made.weights))
        for x in (x for x in process.declared if x.properties.code in held):
            code = x.properties.code
            yield from Comparison(x, held[code], census, source).caveats()
            per_event = self._n_made.get(code, 0) / max(census.n_events, 1)
            is_scaled = is_own and held[code]["isresonance"]
            yield from rate_caveats(source, x, held[code], per_event, is_scaled=is_scaled)

    def _give_up(self) -> None:
        if not complaints.n_rejected(self._pythia) + self._n_undecayed and self._offered:
            cause = "Jet merging vetoes them all; check its settings."
        else:
            cause = complaints.why_rejected(self._pythia, self._process, self._n_undecayed)
        what = (
            f"rejected all {len(self._offered):,} events"
            if self._offered and self._pythia("is_at_end")
            else "makes no events"
        )
        raise InputError(f"{self._pythia.source}: Pythia {what}. {cause}")
