"""What the examples of each page must give. Each check takes the page's variables."""

import math
import zipfile

import awkward as ak
import numpy as np
from pytest import approx  # noqa: PT013


def are_excluded(page):
    """Each search's page shows a benchmark that the experiment excludes."""
    return bool(page.outcomes) and all(x.excluded for x in page.outcomes)


def follows_cms(scan):
    """CMS-EXO-16-022 excludes stops of 700 GeV at 10 and 100 mm, but not at 1 m."""
    return scan[10].excluded and scan[100].excluded and not scan[1000].excluded


EXPECTED = {
    "detector": lambda x: (
        x.detector.rules[0].evaluate(x.muons).tolist() == approx([0, 0.95 / math.e])
    ),
    "events": lambda x: ak.all(ak.sum(x.r_hadrons.flight_length > 0, axis=1) == 2),
    "files": lambda x: are_excluded(x) and zipfile.is_zipfile("stop.zip"),
    "why": lambda x: (
        x.met[400j::sum].value == approx(x.moved.regions["SR"].efficiency)
        and 0 < x.moved.regions["SR"].efficiency < x.result.regions["SR"].efficiency
        and x.moved.verdict == "inconclusive"
        and "cms_exo_19_005" in x.results.why_not()
        and 0.3 < ak.mean(x.chance) < 0.8
    ),
    "formats": lambda x: x.found.long_lived[0].pdg_id == 1000022,
    "future": lambda x: (
        x.joint.expected_xsec_limit_pb <= x.results.expected_xsec_limit_pb
        and x.future.within_reach
        and x.future.xsec_limit_pb < x.results["cms_exo_20_015"].expected_xsec_limit_pb / 4
        and 0.03 < x.own.cutflows["volume"].efficiency[-1] < 0.3
    ),
    "index": lambda x: x.results.verdict == "excluded" and x.scan.at(ctau=10).excluded,
    "madanalysis": lambda x: x.d0.sum().value > 0 and len(x.difference) > 0,
    "maps": lambda x: (
        x.efficiency(r=x.radii, pt=2000).tolist() == [[0.6, 0.3], [], [0]]
        and x.maps["vertex"](r=[10, 100, 200]).tolist() == approx([0.4, 0.25, 0])
    ),
    "models": lambda x: (
        are_excluded(x) and x.llpsfs.inspect(x.sample).long_lived[0].ctau == approx(50, rel=0.7)
    ),
    "objects": lambda x: (
        x.d0.sum() > 0 and np.median(ak.flatten(x.muons.pt / x.truth.pt)) == approx(1, abs=0.1)
    ),
    "coverage": lambda x: (x.results.verdict, x.results.covered) == ("inconclusive", False),
    "own-search": lambda x: (
        are_excluded(x) and x.result.regions["far"].efficiency > 0 and ak.count(x.vertices.r) > 0
    ),
    "plots": lambda x: x.scan.at(ctau=10).excluded and not x.plane.at(mass=1100, ctau=10).excluded,
    # ATLAS's analysts have 3.72 mm at this mass and mixing.
    "portals": lambda x: x.found.ctau == approx(3.72, rel=0.02) and are_excluded(x),
    "precision": lambda x: x.result.verdict == "excluded",
    "propagation": lambda x: ak.max(abs(x.r_hadrons.bending_angle)) > 0,
    "results": are_excluded,
    "scaling": lambda x: (
        x.both.xsec_pb == approx(0.205 + 0.0783, rel=0.01) and x.merged.n_events == 60
    ),
    "scans": lambda x: (
        follows_cms(x.scan)
        and x.plane.verdicts()[:, 1].tolist() == ["excluded", "not excluded"]
        and x.couplings.verdicts()[:, 4].tolist() == ["excluded", "excluded", ""]
        and x.found.verdict.tolist() == ["excluded", "not excluded", "inconclusive"]
        and len(x.couplings.slice(mass=60).excluded_ranges) == 1
    ),
    "statistics": lambda x: x.limit.calculator == "exact",
    "store": lambda x: len(x.events) == 1,
    "truth": are_excluded,
    "atlas-exot-2019-23": are_excluded,
    "atlas-exot-2019-29": are_excluded,
    # ATLAS's limit on the wino's mass at this lifetime is 460 GeV.
    "atlas-susy-2016-06": lambda x: 0.2 < x.outcomes[0].strength_limit < 2,
    "atlas-susy-2016-08": are_excluded,
    "atlas-susy-2016-32": are_excluded,
    "atlas-susy-2017-04": are_excluded,
    "atlas-susy-2018-13": are_excluded,
    "atlas-susy-2018-14": are_excluded,
    "atlas-susy-2018-42": are_excluded,
    "cms-exo-16-022": are_excluded,
    "cms-exo-18-003": are_excluded,
    "cms-exo-19-005": are_excluded,
    "cms-exo-19-013": are_excluded,
    "cms-exo-20-004": are_excluded,
    "cms-exo-19-010": are_excluded,
    "cms-exo-20-015": lambda x: are_excluded(x) and 1e-4 < x.result.branching_limit < 0.03,
}
