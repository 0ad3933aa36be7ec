"""The page to share, in a real browser, and the BibTeX."""

import html
import re
import shlex
import shutil
from pathlib import Path

import pytest
from support.cards import heard
from support.decays import HARD_PROCESS_ONLY
from support.records import lepton_pairs
from support.toy_grid import Window, events, two_searches

import llpsfs
from llpsfs.cli import main
from llpsfs.reporting.citations import entries

pytest.importorskip("matplotlib")
pytestmark = pytest.mark.filterwarnings("ignore::llpsfs.InputWarning")

FIXTURES = Path(__file__).parents[1] / "fixtures"
MARKUP = (
    "</pre></title><script>document.title='ran'</script><img src=x onerror=alert(1)> $a^$ &amp;"
)
FILE = '<b>it\'s $5 & "more".parquet'


class Marked(Window):
    name = "<i>mine"
    title = signature = MARKUP

    def select(self, reco, flow):
        return super().select(reco, flow.cut(MARKUP, flow.probability > 0))

    def notes(self, ctau):
        return [f"note {MARKUP}"]

    def warnings(self, ctau):
        return [f"warning {MARKUP}"]


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    if not (program := next(filter(None, map(shutil.which, ("chromium", "google-chrome"))), None)):
        pytest.skip("Chromium is not on the PATH")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=program)


def opened(browser, path):
    """Return the page, and all that it asked for or said. Its own policy must not be needed."""
    page, traffic = browser.new_page(bypass_csp=True, offline=True), []
    for event in ("request", "dialog", "console", "pageerror"):
        page.on(event, traffic.append)
    page.goto(Path(path).resolve().as_uri())
    return page, traffic[1:]


def code_blocks(path):
    return list(
        map(html.unescape, re.findall("<pre>(.*?)</pre>", Path(path).read_text("utf-8"), re.S))
    )


def repeated(call):
    imports, _, expression = call.partition("\n\n")
    namespace = {}
    exec(f"{imports}\noutcome = {expression}", namespace)  # noqa: S102
    return namespace["outcome"]


def test_a_browser_shows_the_whole_result_from_one_file(browser):
    llpsfs.convert(lepton_pairs(100), "pairs.parquet")
    assert main(["run", "pairs.parquet", "--report", "r.html", "--json", "r.json"]) == 0
    results = llpsfs.load("r.json")
    page, traffic = opened(browser, "r.html")
    assert not traffic
    assert page.inner_text("#verdict").startswith(f"EXCLUDED at 95% CL by {results.most_sensitive}")
    assert page.evaluate("[...document.images].map(x => x.naturalWidth > 300)") == [True]
    text = page.inner_text("body")
    for part in (*results["cms_exo_16_022"].notes, "Seed: 1", f"llpsfs {llpsfs.__version__}"):
        assert part in text
    assert "@techreport{CMS:2016isf" in text

    search = page.locator("body > details", has_text="cms_exo_16_022: CMS")
    cutflow = search.locator("details", has_text="Cutflow of SR3")
    assert not cutflow.locator("table").is_visible()
    search.locator("summary").first.click()
    cutflow.locator("summary").click()
    shown = [float(x.split("\t")[2]) for x in cutflow.locator("tbody tr").all_inner_texts()]
    assert shown == pytest.approx(results["cms_exo_16_022"].cutflows["SR3"].efficiency, rel=1e-3)

    page.set_viewport_size({"width": 380, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") <= 380


def section(page, heading):
    return page.evaluate(
        """heading => {
            let text = "";
            let x = [...document.querySelectorAll("h2")].find(h => h.innerText == heading);
            while ((x = x.nextElementSibling) && x.tagName != "H2") text += x.innerText + "\\n";
            return text;
        }""",
        heading,
    )


def test_a_browser_shows_what_a_referee_asks_of_a_plane_of_couplings(browser):
    pytest.importorskip("pythia8mc")
    searches = ["atlas_exot_2019_29", "cms_exo_19_013"]
    settings = {"channel": "uue", "events": 1500, "fast": True, "signal_error": 0.2}
    plane = llpsfs.scan("hnl", searches, mass=[5, 6], mixing=[1e-7, 3e-6, 1e-5], **settings)
    llpsfs.report(plane, "r.html")
    page, traffic = opened(browser, "r.html")
    assert not traffic
    assert "The exclusion is decided by atlas_exot_2019_29" in page.inner_text("#verdict")
    assert "A, atlas_exot_2019_29" in section(page, "Limits")
    text = section(page, "Cross sections and uncertainties")
    assert f"{plane.at(mass=6, mixing=1e-5).xsec_pb:.3g}" in text
    assert "arXiv:1603.09222" in text
    assert "uncertainty of 20% on the signal" in text
    assert "published limits on heavy neutral" in section(
        page, "Accuracy and published counterparts"
    )
    assert "cms_exo_19_013: " in section(page, "Why some searches have no signal that counts")
    page.get_by_text("The same with expected limits").click()
    assert page.locator("img >> nth=1").is_visible()
    assert page.evaluate("[...document.images].map(x => x.naturalWidth > 300)") == [True, True]


def test_a_browser_shows_a_projection_without_a_verdict(browser):
    result = llpsfs.recast(lepton_pairs(100), "cms_exo_16_022", xsec_pb=0.1, distributions=True)
    llpsfs.report(result.project(3000), "r.html")
    page, traffic = opened(browser, "r.html")
    assert not traffic
    assert page.inner_text("#verdict").startswith("WITHIN REACH")
    assert "EXCLUDED" not in page.inner_text("body")
    text = section(page, "Cross sections and uncertainties")
    assert "given by the user" in text
    assert "no uncertainty on the signal" in text
    assert page.locator("img[alt^='Each cut']").count() == 1


def test_users_text_stays_text(browser):
    llpsfs.convert(events(200), FILE)
    Path("mine.bib").write_text(f"@misc{{mine, note = {{{MARKUP}}}}}")
    search = type("Cited", (Marked,), {"references": "mine.bib"})()
    scan = llpsfs.scan_lifetime(FILE, [search, Window()], ctau=[1, 10])
    llpsfs.report(scan, "r.html", command=MARKUP)
    page, traffic = opened(browser, "r.html")
    assert not traffic
    assert page.title() == page.inner_text("h1") == FILE
    assert page.locator("script, b, i, img:not([src^='data:'])").count() == 0
    for place in (
        "pre >> nth=0",
        "pre >> nth=-1",
        "h2:text('Warnings') ~ ul >> nth=0",
        "h2:text('Approximations') ~ ul >> nth=0",
        "h2:text('Regions') ~ details >> nth=0",
    ):
        assert MARKUP in page.text_content(place)


def test_the_command_and_the_call_reproduce_the_result():
    llpsfs.convert(lepton_pairs(50), FILE)
    options = "--ctau 3,inf --seed 7 --xsec-pb 0.2 --invisible 9000006 --charge 9000008=2/3"
    searches = "--search cms_exo_16_022,atlas_susy_2018_14 --search-option efficiency=map"
    arguments = ["scan", FILE, *f"{options} {searches} --report r.html --json r.json".split()]
    assert main(arguments) == 0
    command, call, _ = code_blocks("r.html")
    assert shlex.split(command) == ["llpsfs", *arguments]
    assert repeated(call) == llpsfs.load("r.json")


def test_the_call_of_generated_samples_and_of_grids_reproduces_them():
    pytest.importorskip("pythia8mc")
    settings = {"events": 6, "seed": 3, "channel": "emu", "commands": HARD_PROCESS_ONLY}
    sample = llpsfs.generate("zprime", mass=300, ctau=5, **settings)
    search = "cms_exo_16_022"
    for outcome in (
        llpsfs.recast(sample, search, ctau={32: 20}),
        llpsfs.scan_grid("zprime", search, mass=300, ctau=10, xsec_pb=lambda m: 1 / m, **settings),
        llpsfs.scan_grid({300: sample}, search, ctau=[10]),
    ):
        llpsfs.report(outcome, "r.html", overwrite=True)
        call, cited = code_blocks("r.html")
        assert repeated(call) == outcome
        assert "PYTHIA 8.3" in cited
        assert "<h1>Z&#x27; to emu</h1>" in Path("r.html").read_text("utf-8")


def test_a_saved_result_gives_the_same_page():
    llpsfs.report(two_searches(), "before.html")
    llpsfs.save(two_searches(), "grid.json")
    llpsfs.report(llpsfs.load("grid.json"), "after.html")
    assert Path("before.html").read_bytes() == Path("after.html").read_bytes()


@pytest.mark.parametrize("name", ["result_v1.json", "result_grid_v1.json", "result_v2.json"])
def test_results_of_earlier_formats_get_a_page(name):
    llpsfs.report(llpsfs.load(FIXTURES / name), "r.html")
    assert "kept no record of how it was made" in Path("r.html").read_text("utf-8")


def test_nothing_is_replaced_and_mistakes_are_named(capsys):
    Path("r.html").write_text("mine")
    with pytest.raises(llpsfs.InputError, match="already exists"):
        llpsfs.report(two_searches(), "r.html")
    with pytest.raises(llpsfs.InputError, match="not a str"):
        llpsfs.report("r.json", "other.html")
    assert main(["run", "absent.hepmc", "--report", "r.html"]) == 1
    assert "r.html: already exists" in capsys.readouterr().err
    assert Path("r.html").read_text() == "mine"
    assert "llpsfs.report" in heard(llpsfs.save, two_searches(), "saved.html")[1]


def test_bibtex_has_each_search_and_tool_that_was_used_once():
    llpsfs.convert(lepton_pairs(20), "pairs.parquet")
    searches = "--search cms_exo_16_022,atlas_susy_2017_04_2body,atlas_susy_2017_04_3body"
    assert main(f"run pairs.parquet {searches} --bibtex r.bib".split()) == 0
    text = Path("r.bib").read_text("utf-8")
    keys = re.findall(r"^@\w+\{(.*),", text, re.M)
    assert keys == list(entries(text))
    assert {"CMS:2016isf", "ATLAS:2019fwx", "Araz:2021akd", "Read:2002hq", "llpsfs"} < set(keys)
    assert not {"CMS:2020atg", "Bierlich:2022pfr", "pyhf_joss"} & set(keys)
    assert all(x.count("{") == x.count("}") for x in entries(text).values())
    assert "pyhf_joss" in llpsfs.bibtex(llpsfs.recast(events(200), Window(), calculator="pyhf"))
