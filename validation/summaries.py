"""Times the all-searches figures of the manual, and draws the experiments' limits over them.

Arguments name the models. Each is generated afresh by its command in the manual.
"""

from __future__ import annotations

import re
import shlex
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from samples import DOCS, FIGURES

import llpsfs
from llpsfs import plot
from llpsfs.analyses import read_table
from llpsfs.models import higgs
from llpsfs.plot import canvas
from llpsfs.plot.legends import colour_of

DATA = Path(__file__).parent / "data"
STYLE = {"linestyle": (0, (4, 2)), "linewidth": 1.5, "zorder": 4}
#: By model and search: the experiment's contour and its columns.
CONTOURS = {
    "gluino": {
        "atlas_susy_2016_08": ("atlas_susy_2016_08_contour.csv", None),
        "atlas_susy_2018_42": ("atlas_susy_2018_42_contour.csv", None),
    },
    "slepton": {"atlas_susy_2018_14": ("atlas_susy_2018_14_selectron_contour.csv", None)},
    "wino": {
        "cms_exo_19_010": ("cms_exo_19_010_contour.csv", ("observed_gev", "ctau_mm")),
        "atlas_susy_2016_06": ("atlas_susy_2016_06_contour.csv", None),
        "atlas_susy_2018_42": ("atlas_susy_2018_42_wino_contour.csv", None),
    },
    "scalar": {},
    "hnl": {"atlas_exot_2019_29": ("atlas_exot_2019_29_contour.csv", ("mass_gev", "mixing"))},
    "dark_photon": {},
    "dark_scalar": {},
    "higgs_reach": {},
    "hnl_reach": {},
}
#: ATLAS's limit on the mass of a stable gluino, in GeV (arXiv:1902.01636).
STABLE_GLUINO = 1950


def scanned(model: str) -> object:
    pages = "".join((DOCS / x).read_text("utf-8") for x in ("plots.md", "portals.md", "future.md"))
    pattern = rf"^llpsfs scan .* --plot {model}\.png"
    command = shlex.split(re.search(pattern, pages.replace("\\\n", " "), re.MULTILINE)[0])
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        subprocess.run([sys.executable, "-m", *command, "--json", "s.json"], cwd=folder, check=True)
        print(f"{model}: {time.perf_counter() - start:.0f} seconds")
        return llpsfs.load(Path(folder, "s.json"))


def draw(model: str, outcome: object) -> None:
    ax = plot.summary(outcome)
    ends = {"xlim": ax.get_xlim(), "ylim": ax.get_ylim()}
    for search, (name, columns) in CONTOURS[model].items():
        plot.published(DATA / name, columns=columns, color=colour_of(search), ax=ax, **STYLE)
    if model == "gluino":
        colour = colour_of("atlas_susy_2016_32")
        plot.published([(STABLE_GLUINO, np.inf)], color=colour, markeredgecolor="white", ax=ax)
    if model == "scalar":
        cms = read_table(DATA / "cms_exo_20_015_limits.csv")
        rows, whole_pb = cms["mass_gev"] == 15, sum(x.xsec_pb for x in higgs.modes("all"))
        curve = np.column_stack([cms["ctau_mm"][rows], whole_pb * cms["limit"][rows]])
        plot.published(curve, color=colour_of("cms_exo_20_015"), ax=ax, **STYLE)
    if CONTOURS[model] or model == "scalar":
        ax.plot([], [], color="0.35", label="the experiment's own", **STYLE)
    ax.set(**ends)
    canvas.legend(ax)
    plot.save(ax, FIGURES / f"all-searches-{model}.png", overwrite=True)


if __name__ == "__main__":
    for each in sys.argv[1:] or CONTOURS:
        draw(each, scanned(each))
