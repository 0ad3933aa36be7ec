"""From the tallies of a run to its cross section, and cutflows whose weights add up to it."""

from __future__ import annotations

import dataclasses
import itertools
import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from llpsfs._caveats import DOUBTFUL_CROSS_SECTION, OTHER_LIFETIME, OWN_CROSS_SECTION, Caveat
from llpsfs._errors import InputError
from llpsfs.analyses.cutflow import Cutflow
from llpsfs.analyses.sums import SUMW, Sums
from llpsfs.events.census import Census
from llpsfs.events.repeats import lowest_marks, multiplicities
from llpsfs.results.decision import TOTAL_XSEC_PB
from llpsfs.run.attribution import Part
from llpsfs.run.binning import Binned
from llpsfs.run.job import Job
from llpsfs.run.profiles import Kind
from llpsfs.run.tally import WEIGHTS, Count, Tally, total
from llpsfs.samples import sanity
from llpsfs.samples.cross_sections import mean_xsec_pb, mixture_warnings
from llpsfs.samples.lifetimes import llp_caveats


class Normalised(NamedTuple):
    """All that a run has found in its events."""

    census: Census
    xsec_pb: float
    #: By lifetime (None for the sample's own) and search, and then by name.
    cutflows: Mapping[tuple[float | None, str], Mapping[str, Cutflow]]
    #: The notes and warnings that all searches and lifetimes share.
    caveats: Sequence[Caveat]
    #: The parts of the regions' signals, by the same lifetime and search.
    parts: Mapping[tuple[float | None, str], Mapping[Part, Sums]]
    #: The bins of the distributions, as if each were a cut.
    binned: Mapping[tuple[float | None, str], Mapping[Binned, Cutflow]]
    kinds: Mapping[tuple[bool, Kind], int]
    #: By lifetime and search, the factor that the weights of drawn decays were given, if any.
    scales: Mapping[tuple[float | None, str], float]
    marks: tuple[str, ...]
    #: If the cross section goes as 1 / c tau, the scanned lifetime in mm at which it is `xsec_pb`.
    rate_lifetime: float | None

    def xsec_pb_at(self, ctau: float | None) -> float:
        """Return the cross section at a scanned lifetime in mm, or at the sample's own."""
        return self.xsec_pb * (self.rate_lifetime / ctau if ctau and self.rate_lifetime else 1)


def normalise(job: Job, tallies: Sequence[Tally], caveats: Sequence[Caveat]) -> Normalised:
    """Add up the tallies of a run. Members whose cross sections are summed each have their own."""
    members = _members(tallies)
    sizes = [member.xsec_pb for member in members]
    if job.settings.combine == "sum":
        if not all(sizes):
            raise InputError(
                f"to be summed, each file needs a cross section; file {sizes.index(0) + 1} has none"
            )
        tallies = list(map(_normalised, [x for x in tallies if x.census.n_events], sizes))
        xsec_pb, of_merging = sum(sizes), []
    else:
        xsec_pb, of_merging = _averaged(members).xsec_pb, mixture_warnings(sizes)
    tally, scales = _rescaled(total(tallies)) if job.lifetimes else (total(tallies), {})
    tally, of_repeats = _without_repeats(tally)
    if job.settings.xsec_pb is not None:
        of_own = OWN_CROSS_SECTION, DOUBTFUL_CROSS_SECTION
        xsec_pb, caveats = job.settings.xsec_pb, [x for x in caveats if x.kind not in of_own]
    redrawn = {(OTHER_LIFETIME, str(code)) for code in job.llp}
    caveats = [x for x in caveats if (x.kind, x.subject) not in redrawn]
    has_llp, decays = [x.has_llp for x in members], any(map(math.isfinite, job.lifetimes))
    rate_lifetime, of_rate = _rate_lifetime(job, tally.census)
    caveats = [
        *caveats,
        *of_merging,
        *of_rate,
        *of_repeats,
        *llp_caveats(job.llp, tally.census, has_llp, decays=decays),
        *_normalisation_warnings(tally, members, job.settings.xsec_pb),
    ]
    if xsec_pb > TOTAL_XSEC_PB:
        message = f"A cross section of {xsec_pb:.3g} pb is more than two protons have in all."
        caveats.append(Caveat("impossible cross section", "", message))
    cutflows: dict[tuple[float | None, str], dict[str, Cutflow]] = defaultdict(dict)
    parts: dict[tuple[float | None, str], dict[Part, Sums]] = defaultdict(dict)
    binned: dict[tuple[float | None, str], dict[Binned, Cutflow]] = defaultdict(dict)
    for (ctau, search, name), sums in tally.sums.items():
        if isinstance(name, Part):
            parts[ctau, search][name] = sums
        elif isinstance(name, Binned):
            binned[ctau, search][name] = Cutflow(sums)
        else:
            cutflows[ctau, search][name] = Cutflow(sums)
    return Normalised(
        tally.census,
        float(xsec_pb),
        cutflows,
        caveats,
        parts,
        binned,
        tally.kinds,
        scales,
        lowest_marks(tally.marks),
        rate_lifetime,
    )


def _rate_lifetime(job: Job, census: Census) -> tuple[float | None, list[Caveat]]:
    """Let the cross section follow the drawn lifetime, if one coupling sets both."""
    lifetimes = census.facts.rate_lifetimes
    if not (lifetimes and job.lifetimes and job.settings.xsec_pb is None):
        return None, []
    if len(lifetimes) == 1:
        return lifetimes[0] / max(job.llp.values()), []
    message = (
        "The cross section of a heavy neutral lepton changes with its lifetime, but not all of "
        "these samples are of one with the same lifetime. Generate them with one ctau, or give the "
        "cross section with xsec_pb= or --xsec-pb."
    )
    return None, [Caveat(DOUBTFUL_CROSS_SECTION, "rate", message)]


def _without_repeats(tally: Tally) -> tuple[Tally, list[Caveat]]:
    """Give events that occur several times the errors of the different ones."""
    counts = multiplicities(tally.marks)
    if len(counts) == (n_events := int(counts.sum())):
        return tally, []
    times = float((counts**2).sum() / n_events)
    message = (
        f"Only {len(counts):,} of the {n_events:,} events are different. The others are "
        "duplicates, as from jobs with the same seed, and make the Monte Carlo error no smaller."
    )
    sums = {key: x.as_repeated(times) for key, x in tally.sums.items()}
    return dataclasses.replace(tally, sums=sums), [Caveat("repeated events", "", message)]


def _members(tallies: Sequence[Tally]) -> list[Count]:
    """Add up the runs of each file or sample."""
    counts = sorted(item for tally in tallies for item in tally.counts.items() if item[1].n_events)
    if not counts:
        raise InputError("the source holds no events")
    by_member = itertools.groupby(counts, key=lambda item: item[0][0])
    return [_averaged([count for _, count in runs]) for _, runs in by_member]


def _averaged(runs: Sequence[Count]) -> Count:
    xsec_pb = mean_xsec_pb((run.xsec_pb, run.n_events) for run in runs)
    return dataclasses.replace(sum(runs, Count()), xsec_pb=xsec_pb)


def _normalised(tally: Tally, xsec_pb: float) -> Tally:
    """Scale the weights so that they add up to the cross section."""
    factor = xsec_pb / _sum_of_weights(tally)
    return dataclasses.replace(
        tally, sums={key: sums.scaled(factor) for key, sums in tally.sums.items()}
    )


def _rescaled(tally: Tally) -> tuple[Tally, dict[tuple[float | None, str], float]]:
    """Make the weights of the drawn decays add up to those of the events, as they do on average."""
    wanted = _sum_of_weights(tally)
    sums, scales = {}, {}
    for (ctau, search, name), x in tally.sums.items():
        whole = tally.sums[ctau, search, name.region] if isinstance(name, Part) else x
        scales[ctau, search] = float(wanted / (whole.net(SUMW)[0] or wanted))
        scaled = sums[ctau, search, name] = x.scaled(scales[ctau, search])
        if whole is x:
            # An event counts even where it happens to have no draw.
            scaled.total[0, :SUMW] = tally.sums[WEIGHTS].total[0, :SUMW]
    return dataclasses.replace(tally, sums=sums), scales


def _sum_of_weights(tally: Tally) -> float:
    value = float(tally.sums[WEIGHTS].net(SUMW)[0])
    if value == 0:
        raise InputError("the weights of the events add up to zero, so there is no efficiency")
    return value


def _normalisation_warnings(
    tally: Tally, members: Sequence[Count], xsec_pb: float | None
) -> list[Caveat]:
    passing = max(sums.net(SUMW)[-1] for key, sums in tally.sums.items() if key[1])
    found = sanity.weight_warnings(_sum_of_weights(tally), passing)
    if xsec_pb is None:
        for member in [member for member in members if member.xsec_pb] or members[:1]:
            found += sanity.normalisation_warnings(
                member.xsec_pb, member.sum_of_weights, member.n_events
            )
    return found
