"""Particles that never decay, in runs, scans, files and plots."""

import json
import math

import numpy as np
import pytest
from support.records import along, entry, events_of, polar

import llpsfs
from llpsfs.analyses import Region, Search, Validity
from llpsfs.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::llpsfs.InputWarning")
INF = math.inf


class Crossing(Search):
    regions = {"SR": Region(observed=0, background=0, luminosity_ifb=1)}  # noqa: RUF012
    validity = Validity(ctau=(100, INF))

    def select(self, reco, flow):
        llps = reco.truth.long_lived
        far = flow.cut("far", llps.any(llps.decay_r > 1000))
        return {"SR": far, "lepton": flow.cut("lepton", reco.truth.leptons.any())}


def staus(decays, xsec_pb=0.01):
    """Each has a beta gamma of 1."""
    end = along(polar(500), 3) if decays else None
    record = [entry(1000015, polar(500), to=end, mass=500)]
    record += [entry(11, polar(90), mother=0, at=end)] if decays else []
    return events_of(*[record] * 300, xsec_pb=np.full(300, xsec_pb))


def grid(ctau):
    sources = {m: staus(True, 0.003 * 2 ** ((500 - m) / 100)) for m in (200, 400, 600)}
    return llpsfs.scan_grid(sources, Crossing, ctau=ctau)


@pytest.mark.parametrize("decays", [True, False])
def test_a_scan_reaches_from_decays_to_stable_whatever_the_sample_was(decays):
    scan = llpsfs.scan_lifetime(staus(decays), Crossing, ctau=[500, 2000, INF])
    found = [x.regions["SR"].efficiency for x in scan.values()]
    assert found == pytest.approx([math.exp(-2), math.exp(-0.5), 1], rel=0.05)
    assert scan[INF].cutflows["lepton"].efficiency[-1] == 0
    assert any("no decay products" in x for x in scan[500].warnings) == (not decays)
    assert scan.excluded_ranges[0][1] == INF
    assert "stable" in str(scan)
    assert "inf" not in str(scan)


@pytest.mark.parametrize("ctau", [None, INF, {1000015: INF}])
def test_a_stable_sample_is_no_fault_if_a_search_takes_it(ctau, recwarn):
    results = llpsfs.recast(staus(False), [Crossing, "cms_exo_16_022"], ctau=ctau)
    assert (results.verdict, results["Crossing"].warnings) == ("excluded", ())
    assert results["cms_exo_16_022"].verdict == "not excluded"
    assert not [x for x in recwarn if x.category is llpsfs.InputWarning]


@pytest.mark.parametrize("ctau", [[INF], [2000, INF], [500, 2000, INF]])
def test_grids_contours_files_and_plots(ctau, tmp_path):
    scan = grid(ctau)
    assert scan.mass_limit(INF) == scan.mass_limit() == pytest.approx(500, abs=0.5)
    assert scan.contour()[-1].tolist() == [[pytest.approx(500, abs=0.5), INF]]
    with pytest.raises(llpsfs.InputError, match="outside the scanned"):
        scan.mass_limit(1e9)
    llpsfs.save(scan, tmp_path / "grid.json")
    json.loads((tmp_path / "grid.json").read_text(), parse_constant=pytest.fail)
    assert llpsfs.load(tmp_path / "grid.json") == scan
    scan.write_contours(tmp_path / "contours.csv")

    pyplot = pytest.importorskip("matplotlib.pyplot")
    pyplot.switch_backend("agg")
    plane = llpsfs.plot.published(tmp_path / "contours.csv", ax=llpsfs.plot.exclusion(scan))
    assert plane.lines[-1].get_ydata()[-1] == plane.get_yticks()[-1]
    assert plane.get_yticklabels()[-1].get_text() == "stable"
    for draw in (llpsfs.plot.limit, llpsfs.plot.efficiency):
        ax = draw(scan[400])
        assert ax.get_xticklabels()[-1].get_text() == "stable"
        llpsfs.plot.save(ax, tmp_path / f"{draw.__name__}.png")
    pyplot.close("all")


def test_the_command_line_takes_inf(tmp_path, capsys):
    llpsfs.convert(staus(True), store := tmp_path / "staus.parquet")
    flags = ["--search", "atlas_susy_2016_32", "--csv", str(tmp_path / "scan.csv")]
    assert main(["scan", str(store), "--ctau", "1e4:1e5:2,inf", *flags]) == 0
    assert "up to a stable particle" in capsys.readouterr().out
    assert ",inf,atlas_susy_2016_32," in (tmp_path / "scan.csv").read_text()


@pytest.mark.parametrize(
    ("model", "options", "published_fb"),
    [
        ("slepton", {"flavour": "tau"}, 1.86),
        ("wino", {"production": "pairs"}, 58.6),
        ("stop", {}, 2150),
    ],
)
def test_stable_models(model, options, published_fb):
    pytest.importorskip("pythia8mc")
    sample = llpsfs.generate(model, mass=400, ctau=INF, events=10, fast=True, **options)
    result = llpsfs.recast(sample, Crossing)
    assert result.regions["SR"].efficiency == 1
    assert 1000 * result.xsec_pb == pytest.approx(published_fb, rel=0.01)


def test_a_model_that_needs_its_decays_is_not_made_stable():
    with pytest.raises(llpsfs.InputError, match="must be finite"):
        llpsfs.generate("zprime", mass=400, ctau=INF, channel="ee")
