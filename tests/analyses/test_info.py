import awkward as ak
import pytest
from support.toy_search import quietly, toy_events

import llpsfs
from llpsfs import InputError, InputWarning
from llpsfs.analyses import Combination, Region, Search, read_info

INFO = """<?xml version="1.0" encoding="UTF-8"?>
<analysis id="toy" simulation="sfs">
  <lumi>36.1</lumi> <!-- per femtobarn, é -->
  <region type="signal" id="low">
    <nobs>12</nobs> <nb>9.5</nb> <deltanb>2</deltanb>
    <covariance region="low" cov_subset="both">4</covariance>
    <covariance region="high" cov_subset="both">-0.3</covariance>
  </region>
  <region id="high">
    <nobs>0</nobs> <nb>1.5</nb> <deltanb>9</deltanb>
    <deltanb_stat>0.3</deltanb_stat> <deltanb_syst>0.4</deltanb_syst>
    <covariance region="low" cov_subset="both">-0.3</covariance>
    <covariance region="high" cov_subset="both">0.25</covariance>
  </region>
  <region type="control" id="unused"><anything/></region>
</analysis>
"""
REGIONS = {
    "low": Region(observed=12, background=9.5, background_error=2, luminosity_ifb=36.1),
    "high": Region(observed=0, background=1.5, background_error=0.5, luminosity_ifb=36.1),
}
BOTH = Combination(regions=["low", "high"], covariance=[[4, -0.3], [-0.3, 0.25]])


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", **options):
        (tmp_path / "toy.info").write_bytes(text.encode(encoding))
        return read_info(tmp_path / "toy.info", **options)

    return read


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        *((INFO, name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "latin-1")),
        ("\r\n" + INFO.replace("\n", "\r\n"), "utf-8"),
        (INFO.replace("nobs", "NObs").replace(" id=", " ID=").replace("signal", "Signal"), "utf-8"),
        (INFO.replace(">9.5<", ">\n 0.95D+01 <"), "utf-8"),
        # The older style, one triangle of the matrix, and no diagonal.
        (
            INFO.replace(' cov_subset="both"', "").replace('simulation="sfs', 'cov_subset="both'),
            "utf-8",
        ),
        (INFO.replace('<covariance region="low" cov_subset="both">-0.3</covariance>', ""), "utf-8"),
        (
            INFO.replace('<covariance region="high" cov_subset="both">0.25</covariance>', ""),
            "utf-8",
        ),
    ],
    ids=range(11),
)
def test_variants_of_a_file_read_alike(read, text, encoding):
    assert read(text, encoding) == (REGIONS, {"both": BOTH})


def test_a_region_may_be_in_several_subsets(read):
    extra = '<covariance region="low" cov_subset="low">5</covariance>'
    info = read(INFO.replace("<nobs>12", f"{extra}<nobs>12"), decides=True)
    assert info.combinations["low (combined)"] == Combination(
        regions=["low"], covariance=[[5]], decides=True
    )
    assert info.combinations["both"].covariance == BOTH.covariance


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("<lumi>", '<pyhf id="full"><name>a.json</name></pyhf><lumi>', "line 3.*'full' is skipped"),
        (' cov_subset="both"', "", "line 6: 4 covariances are skipped"),
        ("<lumi>", "<regoin/><lumi>", "Did you mean 'region'"),
    ],
)
def test_what_is_skipped_is_named(read, old, new, message):
    with pytest.warns(InputWarning, match=message):
        assert read(INFO.replace(old, new)).regions == REGIONS


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("<analysis ", '<!DOCTYPE a [<!ENTITY b "c">]><analysis ', "line 2: a DOCTYPE"),
        (">12<", ">&twelve;<", "line 5: not valid XML: undefined entity"),
        ("</analysis>", "", "not valid XML"),
        (INFO, "", "not valid XML"),
        (INFO, "<analysis/>", "no signal region"),
        ("analysis", "html", "starts with <analysis>"),
        ("<anything/>", "<a>" * 10**5, "line 15: nested more than 16"),
        ("<anything/>", "<a/>" * 400_000, "more than 300,000 elements"),
        ("<anything/>", " " * 2**24, "16 MiB"),
        (">12<", ">many<", "line 5: <nobs> holds 'many'"),
        (">12<", ">nan<", "not a number"),
        (">0.3<", ">-0.3<", "line 11.*negative"),
        ("<nobs>12</nobs>", "", "line 4.*'low' has no <nobs>"),
        ("<nobs>12</nobs>", "<nb>1</nb>", "<nb> is given twice"),
        ("<lumi>36.1</lumi>", "", "has no <lumi>"),
        (">36.1<", ">0<", "luminosity_ifb must be a positive"),
        ("deltanb_stat", "delta_stat", "Did you mean 'deltanb_stat'"),
        ('id="high"', 'id="low"', "line 9.*id of its own"),
        ('region="high"', 'region="hihg"', "line 7.*Did you mean 'high'"),
        ('"low" cov_subset="both">-0.3', '"low" cov_subset="both">0.3', "not symmetric"),
        ('"low" cov_subset="both">-0.3', '"high" cov_subset="both">0.3', "given twice"),
        ("-0.3", "-3", "'both'.*not positive semi-definite"),
    ],
    ids=lambda text: text[:20],
)
def test_bad_files_are_refused(read, old, new, message):
    with pytest.raises(InputError, match=f"toy.info.*{message}"):
        read(INFO.replace(old, new))


def test_a_huge_covariance_is_refused(read):
    counts = "<nobs>1</nobs><nb>1</nb><deltanb>1</deltanb>"
    regions = "".join(
        f'<region id="{i}">{counts}<covariance region="{i}">1</covariance></region>'
        for i in range(1001)
    )
    with pytest.raises(InputError, match="1,000,000 entries"):
        read(f'<analysis cov_subset="all"><lumi>1</lumi>{regions}</analysis>')


def recast_with(info, flows):
    class Mine(Search):
        regions, combinations = info

        def select(self, reco, flow):
            return flows(flow, ak.max(reco.muons.pt, axis=1))

    return quietly(llpsfs.recast, toy_events(), Mine, batch_size=25)


def by_pt(flow, pt):
    hard = flow.cut("hard", pt > 120).survivors()
    return {"low": flow.cut("soft", pt < 100), "high": hard.cut("efficiency", 0.5)}


def test_a_search_runs_on_the_counts(read):
    result = recast_with(read(INFO, decides=True), by_pt)
    assert (result.best, result.model.covariance) == ("both", BOTH.covariance)
    assert result.regions["low"].signal == pytest.approx(
        0.25 * 1000 * 36.1 * result.regions["low"].efficiency
    )


def test_the_parts_of_a_merged_region_add():
    info = ({"low; high": REGIONS["low"]}, {})
    result = recast_with(info, by_pt)
    low, high = (result.cutflows[name].efficiency[-1] for name in ("low", "high"))
    assert min(low, high) > 0
    assert result.regions["low; high"].efficiency == pytest.approx(low + high)

    with pytest.raises(InputError, match="share events"):
        recast_with(info, lambda flow, pt: by_pt(flow, pt) | {"low": flow})
    with pytest.raises(InputError, match="no flow for the regions"):
        recast_with(info, lambda flow, pt: {"low": flow})
    own = recast_with(info, lambda flow, pt: by_pt(flow, pt) | {"low; high": flow})
    assert own.regions["low; high"].efficiency == 1
