import math
import pickle
import warnings

import numpy as np
import pytest

from llpsfs import InputError, InputWarning
from llpsfs.detector import (
    Detector,
    Efficiency,
    FlavourMatching,
    JetDefinition,
    JetEnergyScale,
    Observables,
    Scaling,
    Smearing,
    Tagger,
)

pytestmark = pytest.mark.filterwarnings("error")

PACKAGE = "set main.fastsim.package = fastjet\n"
FULL = """\
# Détecteur
set main.fastsim.algorithm=genkt; set main.fastsim.p = 0.5
set main.fastsim.radius = 0.6  # wide
set main.fastsim.ptmin = 20
set main.fastsim.collision = ee
set main.fastsim.exclusive = false
set main.fastsim.exclusive_id = false
set main.fastsim.jetrecomode = constituents
set main.fastsim.bjet_id.matching_dr = 0.3
set main.fastsim.cjet_id.status = on
set main.fastsim.cjet_id.exclusive = false
set main.fastsim.magnetic_field = -3.8
set main.fastsim.tracker_radius = 1.5
set main.fastsim.half_length = 1e99
set main.fastsim.muon_isocone_radius = 0.1
set main.fastsim.muon_isocone_radius = \\
    0.2, 0.3 0.4
define jet_algorithm Fat cambridge ptmin=200 radius = 1.5
set Fat.radius = 1.2
define invisible = invisible 9000006 -9000006
define x = 11 -11
define reco_efficiency x 0.9[pt>10]
define smearer mu- with E 0.1*sqrt(E) [ABSETA<1]
define smearer 13 with D0 0.01
define smearer mu with E 2 [abseta>=1]
define energy_scaling a 1.1
define scaling PX for track 0.9
define jes 1.05
define tagger j as ta 0.01 [ntracks==1]
"""


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", **options):
        path = tmp_path / "card.ma5"
        path.write_bytes((PACKAGE + text).encode(encoding))
        return Detector.from_ma5_card(path, **options)

    return read


def test_a_card_equals_the_same_detector_written_in_python(read):
    assert read(FULL) == Detector(
        magnetic_field=-3.8,
        tracker_radius=1500,
        jets=JetDefinition("genkt", radius=0.6, pt_min=20, p=0.5, collision="ee"),
        extra_jets={"Fat": JetDefinition("cambridge", radius=1.2, pt_min=200)},
        exclusive_id=False,
        smear_constituents=True,
        invisible={*Detector().invisible, 9000006, -9000006},
        cones={"muon": [0.2, 0.3, 0.4]},
        b_matching=FlavourMatching(delta_r=0.3),
        c_matching=FlavourMatching(delta_r=0.3, exclusive=False),
        rules=[
            Efficiency("electron", {"pt > 10": 0.9}),
            Smearing("muon", "E", {"abs_eta < 1": "0.1 * sqrt(E)", "abs_eta >= 1": 2}),
            Smearing("muon", "d0", 0.01),
            Scaling("photon", "E", 1.1),
            Scaling("track", "px", 0.9),
            JetEnergyScale(1.05),
            Tagger("jet", "tau", {"n_tracks == 1": 0.01}),
        ],
    )


def test_the_propagator_is_off_unless_a_line_switches_it_on(read):
    assert read("") == Detector(propagator=False)
    assert read("set main.fastsim.particle_propagator = on") == Detector()
    assert read("set main.fastsim.half_length = 3") == Detector(half_length=3000)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "latin-1"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r", " \t\n"])
def test_encodings_and_line_ends(read, encoding, line_end):
    assert read(FULL.replace("\n", line_end), encoding) == read(FULL)


def test_flat_rates_become_taggers_and_light_jets_stand_in_for_charm(read):
    detector = read(
        "set main.fastsim.bjet_id.efficiency = 0.7\n"
        "set main.fastsim.tau_id.efficiency = 1\n"
        "set main.fastsim.tau_id.misid_ljet = 0.02\n"
        "define tagger j as b 0.01"
    )
    assert detector.rules == (
        Tagger("b", "b", 0.7),
        Tagger("jet", "tau", 0.02),
        Tagger("jet", "b", 0.01),
        Tagger("c", "b", 0.01),
    )


def test_working_points(read):
    card = "define tagger b as b 0.5 [pt > 0] {tight}\ndefine tagger b as b 0.7 {medium}"
    tight = read(card, working_point="tight")
    assert tight.rules == (Tagger("b", "b", {"pt > 0": 0.5}),)
    with pytest.warns(InputWarning, match="line 2, .*medium working point is used"):
        assert read(card).rules == (Tagger("b", "b", 0.7),)
    with pytest.raises(InputError, match="no working point 'loose'"):
        read(card, working_point="loose")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "define jes 1 [pt>0]\ndefine jes 1 [pt>20]",
            "line 3, column 14: .*overlaps that of line 2",
        ),
        (
            "define reco_efficiency e 1 [pt>1 or pt<0 and eta>0]",
            "line 2, column 42: 'and' and 'or'",
        ),
        ("define reco_efficiency e 1 [1<pt<5]", "line 2, .*range"),
        ("define reco_efficiency e 95", "line 2, .*percent"),
        ("define energy_scaling e 1.1 [abseta < 2]", "line 2, .*scaled by 0"),
        ("define smearer j with D0 1", "line 2, .*skipped"),
        ("plot PT(j[1]) 20 0 100\nplot MET", r"line 2, .*skipped: 'plot'.*\(also line 3\)"),
        ("select (j) PT > 20", "skipped: 'select'"),
        ("import ../a.hepmc as a", "skipped: 'import'"),
        ("submit", "skipped: 'submit'"),
        ("set a.xsection = 1", "skipped: 'set a.xsection'"),
        ("set selection[1].logY = true", "skipped"),
        ("set main.random_seed = 1", "skipped"),
        ("define invisible = 9000006", "become visible"),
        ("define hadronic = hadronic 1000612", "ignores this list"),
        ("set main.fastsim.muon_isocone_radius = 0.3, -1", "dropped"),
    ],
)
def test_traps_get_one_warning(read, text, message):
    with pytest.warns(InputWarning, match=message) as caught:
        read(text)
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize("line", [PACKAGE, "set main.fastsim.algorithm = antikt"])
def test_resets_keep_their_meaning(read, line):
    with pytest.warns(InputWarning, match="line 3, .*resets"):
        assert read(f"set main.fastsim.radius = 1\n{line}").jets.radius == 0.4


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("defin jes 1", "line 2, column 1: .*Did you mean 'define'"),
        ("define smear e with E 1", "column 8: .*Did you mean 'smearer'"),
        ("define smearer muon with E 1", "column 16: .*Did you mean 'mu'"),
        ("define smearer e E 1", "column 18: expected 'with'"),
        ("define smearer e with PTT 1", "column 23: .*Did you mean 'pt'"),
        ("define jes 1; define jes 2*ptt", "line 2, column 28: .*Did you mean 'pt'"),
        ("define jes 1 \\\n  [abseeta > 1]", "line 3, column 4: .*Did you mean 'abseta'"),
        ("define jes 1 [pt > 1", "column 14: .*never closed"),
        ("define jes [pt > 1]", "the formula ends"),
        ("define jes 1 [pt > 1] 2", "column 23: unexpected '2'"),
        ("define jes 1/0", "finite"),
        ("define reco_efficiency l 1", "not one kind"),
        ("define reco_efficiency b 1", "only in a tagger"),
        ("define tagger j as mu 1", "cannot be tagged"),
        ("define invisible = invisible chi", "column 30: unknown particle label"),
        ("set main.fastsim.radus = 1", "Did you mean 'radius'"),
        ("set main.fastsym.radius = 1", "Did you mean 'main.fastsim.radius'"),
        ("set Fat.radius = 1", "unknown setting"),
        ("set main.fastsim.radius = 0,4", "column 27: radius must be a positive"),
        ("set main.fastsim.ptmin = 20,5", "decimals"),
        ("set main.fastsim.magnetic_field = 3.8T", "without a unit"),
        ("set main.fastsim.bjet_id.efficiency = 70", "from 0 to 1"),
        ("set main.fastsim.algorithm = siscone", "column 30: .*'siscone' is not supported"),
        ("set main.fastsim.algorithm = none", "'none' is not supported"),
        ("set main.fastsim.exclusive = true", "exclusive jets are not supported"),
        ("set main.fastsim.package = delphes", "delphes is not supported"),
        pytest.param("define jes " + "(" * 50_000, "line 2, .*limit", id="deep"),
    ],
)
def test_mistakes_name_their_place(read, text, message):
    with pytest.raises(InputError, match=rf"card\.ma5, .*{message}"):
        read(text)


@pytest.mark.parametrize(
    ("content", "message"),
    [(b"# nothing", "no detector"), (b"\x1f\x8b\x08\0\0", "not a text"), (b"#" * 2**22, "limit")],
    ids=["empty", "binary", "huge"],
)
def test_files_that_are_no_cards(tmp_path, content, message):
    (tmp_path / "card").write_bytes(content)
    with pytest.raises(InputError, match=message):
        Detector.from_ma5_card(tmp_path / "card")


def test_nan_names_the_line_even_in_another_process(read):
    detector = read("define smearer e with E 1 [pt<1]\ndefine smearer e with E log(-pt) [pt>=1]")
    (rule,) = pickle.loads(pickle.dumps(detector)).rules
    with pytest.raises(InputError, match=r"card\.ma5, line 3\) gives nan"):
        rule.evaluate(Observables({"px": np.array([0.5, 2.0])}))


@pytest.mark.parametrize(
    ("card", "pt", "eta", "expected"),
    [
        ("CMS_default", 1500, 2.0, 0.9 * 0.98 * math.exp(0.5 - 0.75)),
        ("muon_collider_default", 50, 1.0, 0.999),
        ("tuto_osu_detector", 50, -0.05, 0.8),
    ],
)
def test_real_cards(shared_files, card, pt, eta, expected):
    warnings.filterwarnings("ignore", ".*overlaps", InputWarning)
    detector = Detector.from_ma5_card(shared_files / "cards" / f"{card}.ma5")
    muon = {"px": pt, "pz": pt * math.sinh(eta), "E": pt * math.cosh(eta)}
    objects = Observables({name: np.array([float(x)]) for name, x in muon.items()})
    (rule,) = (r for r in detector.rules if isinstance(r, Efficiency) and r.target == "muon")
    assert rule.evaluate(objects) == pytest.approx(expected)
    assert pickle.loads(pickle.dumps(detector)) == detector
