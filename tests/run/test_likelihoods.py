import json
from pathlib import Path

import pytest
from support.toy_search import MuonSearch, quietly, toy_events
from support.workspaces import published

import llpsfs
from llpsfs import InputError, InputWarning
from llpsfs.analyses import Combination, Region, read_info
from llpsfs.stats import Likelihood

pytestmark = pytest.mark.filterwarnings("ignore:jsonschema.RefResolver:DeprecationWarning")

FIXTURE = Path(__file__).parents[1] / "fixtures" / "result_v2.json"
ABCD = Likelihood.abcd([22, 7, 233, 131])
FULL = Likelihood(published(), {"SR": ["near", "far"]}, without=["VR"])
INFO = """<analysis id="toy">
  <lumi>0.1</lumi>
  <region type="signal" id="near"><nobs>10</nobs><nb>9</nb><deltanb>1.5</deltanb></region>
  <region type="signal" id="far"><nobs>2</nobs><nb>3</nb><deltanb>1</deltanb></region>
  <pyhf id="full">
    <name>BkgOnly.json</name>
    <regions>
      <channel name="SR" id="0"> near
          far </channel>
      <channel name="CR" is_included="True"/>
      <channel name="VR"> </channel>
    </regions>
  </pyhf>
</analysis>"""


class Fitted(MuonSearch):
    regions = MuonSearch.regions | {
        "near": Region(observed=22, background=12.4, luminosity_ifb=0.1, likelihood=ABCD)
    }
    combinations = {"full": Combination(likelihood=FULL, decides=True)}  # noqa: RUF012


@pytest.fixture(scope="module")
def result():
    return quietly(llpsfs.recast, toy_events(), Fitted, calculator="exact")


def test_likelihoods_give_the_limits_and_plain_counts_keep_their_calculator(result):
    near, far = result.regions.values()
    assert near.xsec_limit_pb * near.signal / result.xsec_pb == pytest.approx(20.9, abs=0.05)
    expected = FULL.with_signal({"near": near.signal, "far": far.signal}).cls().observed
    assert (result.best, result.cls) == ("full", pytest.approx(expected))
    assert [x.calculator for x in (near, far, result)] == ["pyhf", "exact", "pyhf"]
    assert result.model.cls().observed == pytest.approx(expected)
    assert result.extrapolate(10).expected_xsec_limit_pb < result.expected_xsec_limit_pb / 2


def test_pyhf_as_the_calculator_of_a_run():
    ours, theirs = (
        quietly(llpsfs.recast, toy_events(), MuonSearch, calculator=name)
        for name in ("asymptotic", "pyhf")
    )
    for pick in (lambda x: x.regions["far"], lambda x: x.combinations["both"]):
        assert pick(theirs).xsec_limit_pb == pytest.approx(pick(ours).xsec_limit_pb, rel=1e-3)
        assert pick(theirs).calculator == "pyhf"


def test_a_scan_stores_each_likelihood_once_and_loads_whole(tmp_path):
    scan = quietly(llpsfs.scan_lifetime, toy_events(), Fitted, ctau=[1, 10])
    llpsfs.save(scan, tmp_path / "scan.json")
    assert len(json.loads((tmp_path / "scan.json").read_text())["likelihoods"]) == 2
    loaded = llpsfs.load(tmp_path / "scan.json")
    assert loaded == scan
    assert loaded[1].with_xsec(0.1).cls == scan[1].with_xsec(0.1).cls
    llpsfs.save(scan, tmp_path / "job", format="ma5")
    assert "[pyhf]-full-profile" in (tmp_path / "job/Output/SAF/CLs_output_summary.dat").read_text()


def test_version_2_still_loads():
    loaded, stored = llpsfs.load(FIXTURE), json.loads(FIXTURE.read_text())
    assert (stored["version"], loaded.best, loaded.cls) == (2, "full", stored["cls"])
    assert list(loaded.warnings) == stored["warnings"] != []
    assert loaded.with_xsec(loaded.xsec_pb).cls == pytest.approx(stored["cls"], rel=1e-3)


def test_a_stored_likelihood_cannot_name_a_file(tmp_path):
    document = json.loads(FIXTURE.read_text())
    next(iter(document["likelihoods"].values()))["workspace"] = "other.json"
    (tmp_path / "bad.json").write_text(json.dumps(document))
    with pytest.raises(InputError, match="workspace: damaged result: expected an object"):
        llpsfs.load(tmp_path / "bad.json")


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "BkgOnly.json").write_text(json.dumps(published()))
        (tmp_path / "toy.info").write_text(text)
        return read_info(tmp_path / "toy.info", decides=True)

    return read


@pytest.mark.parametrize("word", ["True", "1", "yes"])
def test_an_info_file_brings_its_workspace(read, word):
    assert read(INFO.replace("True", word)).combinations == Fitted.combinations


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("far </c", "</c", "has 2 bins"),
        ("far </c", "fur </c", "mean 'far'"),
        ("Bkg", "B", "No such"),
        ("True", "perhaps", "must be True or False"),
    ],
)
def test_a_workspace_that_does_not_fit_is_skipped_with_the_cause(read, old, new, cause):
    with pytest.warns(InputWarning, match=f"toy.info, line 5.*'full' is skipped.*{cause}"):
        assert not read(INFO.replace(old, new)).combinations


def test_a_likelihood_must_match_its_regions():
    with pytest.raises(InputError, match="needs a Combination"):
        Region(observed=1, background=1, luminosity_ifb=1, likelihood=FULL)
    with pytest.raises(InputError, match="has the regions"):
        Combination(regions=["near"], likelihood=FULL)
