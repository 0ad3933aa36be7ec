import awkward as ak
import numpy as np
import pytest
from support.toy_search import quietly, toy_events

import llpsfs
from llpsfs.analyses import Region, Search

N_EVENTS = 60
PASSES = np.where(np.arange(N_EVENTS) % 4 == 0, 0, 0.7)
# The cross section times the luminosity.
PRODUCED = 0.25 * 1000 * 2
POINTS = [(r, f) for r in (0.5, 1, 2) for f in (0.5, 1, 2) if (r, f) != (1, 1)]


def recast(events, probability):
    class Fixed(Search):
        regions = {"SR": Region(observed=0, background=1, luminosity_ifb=2)}  # noqa: RUF012

        def select(self, reco, flow):
            return {"SR": flow.cut("chosen", probability)}

    return quietly(llpsfs.recast, events, Fixed, xsec_pb=0.25).regions["SR"]


class Sample:
    """Events with random weights of the given names, and sums over them made with NumPy."""

    def __init__(self, names, *, unit=1.0):
        random = np.random.default_rng(1)
        self.nominal = toy_events(N_EVENTS).weight.to_numpy()
        self.weights = {
            name: unit * self.nominal * random.normal(1, 0.3, N_EVENTS) for name in names
        }
        table = np.column_stack([self.nominal, *self.weights.values()])
        events = toy_events(N_EVENTS, weights=table, weight_names=["Weight", *names])
        self.region = recast(events, PASSES)
        self.efficiency = self.nominal @ PASSES / self.nominal.sum()

    def efficiencies(self, names):
        return np.array([self.weights[name] @ PASSES / self.weights[name].sum() for name in names])

    def signals(self, names, whole=None):
        whole = self.nominal if whole is None else self.weights[whole]
        return np.array([PRODUCED * self.weights[name] @ PASSES / whole.sum() for name in names])

    def assert_envelope(self, kind, names, whole=None):
        band = self.region.bands[kind]
        efficiencies = [self.efficiency, *self.efficiencies(names)]
        signals = [PRODUCED * self.efficiency, *self.signals(names, whole)]
        assert band.efficiency == pytest.approx((min(efficiencies), max(efficiencies)))
        assert band.signal == pytest.approx((min(signals), max(signals)))


def test_every_named_weight_goes_through_the_cutflow():
    sample = Sample(["a", "b c", "MUR=2"])
    variations = sample.region.cutflow.variations
    assert list(variations) == ["Weight", "a", "b c", "MUR=2"]
    for name, weight in sample.weights.items():
        assert variations[name] == pytest.approx([weight.sum(), weight @ PASSES])


@pytest.mark.parametrize(
    "form",
    [
        "MUR={r:.1f} MUF={f:.1f} PDF=247000",
        "id=7_MUR={r:.1f}_MUF={f:.1f}_PDF=247000_MERGING=0.000",
        "dyn= -1 muR={r:.5E} muF={f:.5E}",
        "MUR{r:g}_MUF{f:g}_PDF261000",
        "MUR={r:g}__MUF={f:g}__LHAPDF=261000",
        "renscfact={r:g}d0 facscfact={f:g}d0",
    ],
)
def test_scale_band_is_the_envelope_of_seven_points(form):
    others = ["MUR=2.0 MUF=2.0 DYN_SCALE=1", "ME_ONLY_MUR2_MUF2", "MUR=4 MUF=4", "NTrials"]
    sample = Sample([*(form.format(r=r, f=f) for r, f in POINTS), *others])
    usual = [form.format(r=r, f=f) for r, f in POINTS if {r, f} != {0.5, 2}]
    assert list(sample.region.bands) == ["scale"]
    sample.assert_envelope("scale", usual)


def test_weights_in_other_units_are_compared_with_their_own_central_one():
    central, *varied = [f"AUX_MUR{r}_MUF1.0_PDF247000" for r in (1.0, 0.5, 2.0)]
    Sample([central, *varied], unit=1e9).assert_envelope("scale", varied, whole=central)


def test_shower_weights_have_a_band_of_their_own():
    hard = ["MUR0.5_MUF1.0_PDF260000", "MUR2.0_MUF1.0_PDF260000"]
    shower = ["isr:muRfac=1.0_fsr:muRfac=2.0", "isr:muRfac=0.5_fsr:muRfac=1.0", "fsr:muRfac=0.5"]
    others = ["isr:muRfac=2.0_fsr:muRfac=0.5", "fsr:muRfac=4", "isr:PDF:plus", "Var3cUp"]
    sample = Sample([*hard, *shower, *others])
    sample.assert_envelope("scale", hard)
    sample.assert_envelope("shower", shower)


def quadrature(values):
    return np.sqrt(sum(values**2))


@pytest.mark.parametrize(
    ("first", "count", "error"),
    [
        (247000, 101, lambda x: np.std(x[1:], ddof=1)),
        (292200, 103, lambda x: np.std(x[1:101], ddof=1)),
        (325300, 103, lambda x: quadrature(x[1:101] - x[0])),
        (304600, 101, lambda x: quadrature(x[1:] - x[0])),
        (306400, 101, lambda x: quadrature(x[1:] - x[0])),
        (326100, 101, lambda x: quadrature(x[1:] - x[0])),
        (90400, 33, lambda x: quadrature(x[1:31] - x[0])),
        (25300, 51, lambda x: quadrature(x[1::2] - x[2::2]) / 2),
        (13000, 57, lambda x: quadrature(x[1::2] - x[2::2]) / 2 / 1.645),
    ],
)
def test_pdf_band_follows_the_rule_of_the_set(first, count, error):
    members = [f"MUR1_MUF1_PDF{first + member}" for member in range(count)]
    larger_set = [f"MUR1_MUF1_PDF{260000 + member}" for member in range(120)]
    sample = Sample([f"MUR2_MUF1_PDF{first}", *larger_set, *members[::-1]])
    band, signs = sample.region.bands["pdf"], np.array([-1, 1])
    assert band.efficiency == pytest.approx(
        sample.efficiency + signs * error(sample.efficiencies(members))
    )
    assert band.signal == pytest.approx(
        PRODUCED * sample.efficiency + signs * error(sample.signals(members, whole=members[0]))
    )


@pytest.mark.parametrize(
    "names",
    [["1001", "1002"], ["PDF=13000", "PDF=25300"], [f"PDF={42000 + i}" for i in range(29)]],
)
def test_no_band_is_guessed(names):
    assert Sample(names).region.bands == {}


@pytest.mark.parametrize(
    ("name", "form", "first", "kinds"),
    [
        ("madgraph_smuon_lifetimes.lhe", "MUR={:.1f} MUF={:.1f} PDF={}", 247000, {"scale", "pdf"}),
        ("sherpa_146weights.hepmc2", "MUR{:g}_MUF{:g}_PDF{}", 261000, {"scale", "pdf"}),
        (
            "showered_174weights.hepmc2.gz",
            "MUR{:.1f}_MUF{:.1f}_PDF{}",
            260000,
            {"scale", "pdf", "shower"},
        ),
    ],
)
def test_bands_of_real_files(shared_files, name, form, first, kinds):
    events = quietly(llpsfs.read, shared_files / "events" / name)
    bands = recast(events, 1).bands

    def signals(settings):
        names = [name for s in settings if (name := form.format(*s)) in events.weights.fields]
        return [PRODUCED * ak.sum(events.weights[name]) / ak.sum(events.weight) for name in names]

    scales = [PRODUCED, *signals((r, f, first) for r, f in POINTS if {r, f} != {0.5, 2})]
    spread = np.std(signals((1, 1, first + member) for member in range(1, 101)), ddof=1)
    assert set(bands) == kinds
    assert bands["scale"].signal == pytest.approx((min(scales), max(scales)), rel=1e-4)
    assert bands["pdf"].signal == pytest.approx((PRODUCED - spread, PRODUCED + spread), rel=1e-4)
