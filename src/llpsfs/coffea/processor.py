"""Searches as a coffea processor."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import awkward as ak
from coffea.processor import ProcessorABC, executor

from llpsfs import _checks as checks
from llpsfs._caveats import Caveat, distinct, gathering, warn
from llpsfs._errors import InputError, suggestion
from llpsfs.events.batch import Batch
from llpsfs.events.record import from_awkward
from llpsfs.io import store
from llpsfs.io.options import ReadOptions
from llpsfs.run.job import Job
from llpsfs.run.measuring import outcome_of, results_of, warned
from llpsfs.run.origin import Origin
from llpsfs.run.settings import Settings
from llpsfs.run.tally import Count, Tally, total
from llpsfs.samples.lifetimes import Codes, checked_lifetimes, llp_codes
from llpsfs.samples.sources import Part
from llpsfs.searches.registry import ALL, Searches


@dataclass(frozen=True)
class _Share:
    """The tally of some chunks of one file. Shares add in any order."""

    tally: Tally
    caveats: frozenset[Caveat]
    # These are alike for all chunks of a file. Bare, coffea would add or join them.
    notes: tuple[str, ...]
    llp: tuple[tuple[int, float], ...]
    xsec_pb: float | None
    n_stored: int
    n_offered: int

    def __add__(self, other: _Share) -> _Share:
        tally = self.tally + other.tally
        caveats, n_offered = self.caveats | other.caveats, self.n_offered + other.n_offered
        return dataclasses.replace(self, tally=tally, caveats=caveats, n_offered=n_offered)


class SearchProcessor(ProcessorABC):
    """Runs searches under coffea's `Runner`, which then returns a result for each dataset.

    A dataset is one or more stores, and its result is what `llpsfs.recast` gives for them, or with
    `ctau` what `llpsfs.scan_lifetime` gives. Use it with `StoreSchema`.

    Parameters
    ----------
    search : str, Search, or a list of these, default "all"
        A built-in search's name, or your own search.
    xsec_pb : float or mapping of str to float, optional
        The cross section in pb, or that of each dataset. ``"metadata": {"xsec_pb": ...}`` in the
        fileset overrides a number. The default is that of the stores.
    ctau, llp : optional
        As for `llpsfs.scan_lifetime`.
    seed, invisible, charges, combine, signal_error, calculator, distributions
        As for `llpsfs.recast`.
    """

    def __init__(
        self,
        search: Searches = ALL,
        *,
        xsec_pb: Mapping[str, float] | float | None = None,
        ctau: Iterable[float] | float | None = None,
        llp: Codes = None,
        seed: int = 1,
        invisible: Iterable[int] = (),
        charges: Mapping[int, float] | None = None,
        combine: str = "average",
        signal_error: float = 0.0,
        calculator: str = "auto",
        distributions: bool = False,
    ) -> None:
        if ctau is None and llp is not None:
            raise InputError("llp names the particle whose lifetime is scanned, so it needs ctau")
        given = xsec_pb if isinstance(xsec_pb, Mapping) else {}
        self._xsecs = {name: checks.positive(f"xsec_pb of {name}", x) for name, x in given.items()}
        job = Job.create(search, Settings.of(locals() | {"xsec_pb": None if given else xsec_pb}))
        _forget_files()
        self._job = dataclasses.replace(
            job,
            lifetimes=() if ctau is None else checked_lifetimes(ctau),
            llp={} if llp is None else llp_codes(llp, [], ReadOptions()),
        )

    def process(self, events: ak.Array) -> dict[str, dict[str, Any]]:
        """Tally one chunk, into something that coffea can add and `postprocess` can finish."""
        about = events.layout.purelist_parameter("metadata") or {}
        if not {"dataset", "filename"} <= about.keys():
            raise InputError("these events are not from coffea's Runner; use llpsfs.recast")
        path, job = about["filename"], self._job
        header = store.read_header(path)
        if job.lifetimes and not job.llp:
            job = dataclasses.replace(job, llp=llp_codes(None, [path], ReadOptions()))
        with gathering() as caveats:
            warn(*header.caveats)
            tally = job.run([Part(0, 0, lambda _: _batches(events, about, header))])
        # A chunk's last event has only the generator's estimate so far.
        counts = {
            k: dataclasses.replace(x, xsec_pb=header.xsec_pb) for k, x in tally.counts.items()
        }
        share = _Share(
            dataclasses.replace(tally, counts=counts),
            frozenset(caveats),
            Origin.of([path]).notes,
            tuple(job.llp.items()),
            self._xsecs.get(about["dataset"], about.get("xsec_pb", job.settings.xsec_pb)),
            header.n_events,
            about["entrystop"] - about["entrystart"],
        )
        return {about["dataset"]: {path: share}}

    def postprocess(self, accumulator: Mapping[str, Mapping[str, Any]]) -> dict[str, Any]:
        """Turn the added tallies into a result for each dataset."""
        _forget_files()
        if unknown := sorted(self._xsecs.keys() - accumulator.keys()):
            raise InputError(f"xsec_pb names {unknown[0]!r}. {suggestion(unknown[0], accumulator)}")
        return {name: self._finish(name, accumulator[name]) for name in sorted(accumulator)}

    def _finish(self, dataset: str, by_file: Mapping[str, _Share]) -> Any:
        shares = [by_file[path] for path in sorted(by_file)]
        if len({share.llp for share in shares}) > 1:
            raise InputError(f"{dataset}: its files differ in their long-lived particle; pass llp=")
        settings = dataclasses.replace(self._job.settings, xsec_pb=shares[0].xsec_pb)
        job = dataclasses.replace(self._job, llp=dict(shares[0].llp), settings=settings)
        tallies = [
            dataclasses.replace(
                share.tally, counts={(member, 0): sum(share.tally.counts.values(), Count())}
            )
            for member, share in enumerate(shares)
        ]
        census = total(tallies).census
        if (
            job.lifetimes
            and not self._job.llp
            and (late := census.long_lived.keys() - job.llp.keys())
        ):
            raise InputError(
                f"{dataset}: the code {min(late)} is long-lived too, but not in the first events; "
                "name all that get the lifetime with llp="
            )
        notes = tuple(dict.fromkeys(note for share in shares for note in share.notes))
        caveats = distinct(sorted({caveat for share in shares for caveat in share.caveats}))
        caveats += [
            Caveat(
                "unread events",
                path,
                f"{path}: coffea gave {x.n_offered:,} of its {x.n_stored:,} events. If the file "
                f"has changed, give the Runner metadata_cache={{}}.",
            )
            for path, x in sorted(by_file.items())
            if x.n_offered < x.n_stored
        ]
        measured = results_of(job, tallies, caveats, Origin(dataset, notes=notes))
        return warned(outcome_of(job, measured))


def _forget_files() -> None:
    """Empty the cache that all Runners share, which would keep old sizes and cross sections."""
    getattr(executor, "DEFAULT_METADATA_CACHE", {}).clear()


def _batches(events: ak.Array, about: Mapping[str, Any], header: store.Header) -> Iterable[Batch]:
    path, start, stop = about["filename"], about["entrystart"], about["entrystop"]
    if len(events) == stop - start and not events.layout.is_any_materialized:
        # Nobody has changed the chunk, so our own reader can stream it, and check its checksums.
        return store.read_events(path, start, stop)
    if "particles" in events.fields:
        batch = from_awkward(events)
    else:
        batch = store.to_batch(events, header.weight_sets, path)
    return [dataclasses.replace(batch, facts=header.facts)]
