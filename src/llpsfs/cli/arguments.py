"""The commands and their flags."""

from __future__ import annotations

from argparse import ArgumentParser, BooleanOptionalAction, RawDescriptionHelpFormatter
from collections.abc import Callable

from llpsfs._version import __version__
from llpsfs.cli import values

Add = Callable[..., object]
#: How many events ``llpsfs inspect`` generates, unless it is told.
INSPECTED_EVENTS = 200

_EXAMPLES = """\
examples:
  llpsfs run events.hepmc.gz --xsec-pb 0.067
  llpsfs run stop --mass 700 --ctau 10 --fast --precision 0.1 --search cms_exo_16_022
  llpsfs scan gluino --mass 1400:2600:4 --ctau 1:1e5:16,inf --events 500 --report gluino.html
  llpsfs scan gluino --mass 1400:2600:4 --param neutralino_mass=100:2500:5 --ctau 300 --fast
  llpsfs scan scalar --mass 15 --ctau 1:1e8:25 --search all,far --project 3000 --plot higgs.pdf
  llpsfs merge job_*.json --json all.json --plot all.pdf
"""
_FILES = "event files or globs, or - for standard input"


def build_parser() -> ArgumentParser:
    """Return the parser of the whole command line."""
    parser = ArgumentParser(
        prog="llpsfs",
        description="Find out whether LHC searches exclude a long-lived-particle model.",
        epilog=_EXAMPLES,
        formatter_class=RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"llpsfs {__version__}")
    subparsers = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, summary: str) -> ArgumentParser:
        return subparsers.add_parser(name, help=summary, description=summary, allow_abbrev=False)

    _add_run(command("run", "run searches over a sample and give the verdict"))
    _add_scan(command("scan", "scan any parameters of a model, such as its mass and lifetime"))
    _add_merge(
        command("merge", "join the saved results of jobs that split the events or the points")
    )
    _add_show(command("show", "print, plot or report a saved result or scan"))
    _add_generate(command("generate", "generate events with Pythia 8 and store them"))
    _add_convert(command("convert", "copy event files into a Parquet or ROOT store"))
    _add_inspect(command("inspect", "describe a sample, and what looks wrong with it"))
    _add_validate(command("validate", "compare searches and models with published numbers"))
    command("list", "list the searches, with their accuracy, and the built-in models")
    return parser


def _add_run(parser: ArgumentParser) -> None:
    parser.add_argument(
        "sources", nargs="+", metavar="SOURCE", help=f"a built-in model, or {_FILES}"
    )
    _add_point(parser, "the mean proper decay length in mm or inf; for files it replaces their own")
    _add_recasting(parser)
    add = parser.add_argument_group("output").add_argument
    _add_cutflows(add)
    add(
        "--luminosity-ratio",
        type=float,
        metavar="RATIO",
        help="give the result with this many times the data; see also --project",
    )
    add(
        "--workspace", metavar="FILE", help="write the model behind the verdict as a pyhf workspace"
    )
    add("--workspace-of", metavar="NAME", help="write that of this region or combination instead")
    add(
        "--distributions",
        dest="distributions_plot",
        metavar="FILE",
        help="draw the N-1 distributions of the one search, or of the deciding one",
    )
    add("--ma5", metavar="FOLDER", help="write MadAnalysis 5's cutflow and CLs files")
    _add_result_files(add)


def _add_scan(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "sources",
        nargs="+",
        metavar="SOURCE",
        help=f"a built-in model; a card, spectrum or file name with placeholders such as {{mass}}; "
        f"a MadGraph folder; {_FILES}; or MASS=FILE for each mass",
    )
    add("--mass", type=values.masses, help="in GeV, as 500,700 or LOW:HIGH:COUNT")
    add(
        "--ctau",
        type=values.lifetimes,
        help="in mm, as 1,10,100, LOW:HIGH:COUNT in equal ratios or a formula; add ,inf for stable",
    )
    add(
        "--param",
        type=values.named_parameter,
        action="append",
        default=[],
        metavar="NAME=VALUES",
        help="any parameter: a value, a list, LOW:HIGH:COUNT[:lin|:log], or a formula of others",
    )
    add(
        "--xsec-factor",
        type=values.parameter,
        metavar="VALUES",
        help="multiplies the cross section, as in '(g / 1e-3)**2'",
    )
    _add_recasting(parser, values.parameter)
    add = parser.add_argument_group("output").add_argument
    _add_contour(add)
    add("--checkpoint", metavar="FOLDER", help="keep finished samples here, to resume from")
    _add_result_files(add)


def _add_merge(parser: ArgumentParser) -> None:
    parser.add_argument("sources", nargs="+", metavar="FILE", help="what --json wrote, or a glob")
    parser.add_argument(
        "--along",
        action="append",
        default=[],
        metavar="NAME",
        help="a parameter of which each job has one value, such as mass; it becomes an axis",
    )
    _add_saved_output(parser)


def _add_show(parser: ArgumentParser) -> None:
    parser.add_argument("sources", nargs=1, metavar="FILE", help="what --json wrote")
    _add_saved_output(parser)


def _add_saved_output(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("output").add_argument
    _add_cutflows(add)
    _add_contour(add)
    _add_result_files(add)


def _add_contour(add: Add) -> None:
    add("--contour", metavar="FILE", help="write the exclusion contour as CSV")
    add("--overlay", metavar="FILE", help="draw this CSV file's curve on the --plot too")


def _add_cutflows(add: Add) -> None:
    add(
        "--cutflows",
        choices=("best", "all", "none"),
        nargs="?",
        const="best",
        default="none",
        help="print the regions and cutflow behind the verdict, or all of every search",
    )


def _add_generate(parser: ArgumentParser) -> None:
    parser.add_argument(
        "model", metavar="MODEL", help="a built-in model, or a Pythia command, SLHA or LHE file"
    )
    _add_point(parser, "its mean proper decay length, in mm")
    _add_generation(parser)
    _add_store(parser)


def _add_convert(parser: ArgumentParser) -> None:
    parser.add_argument("sources", nargs="+", metavar="FILE", help=_FILES)
    _add_truncation(parser)
    _add_store(parser)


def _add_inspect(parser: ArgumentParser) -> None:
    parser.add_argument("file", metavar="SOURCE", help="an event file, or a built-in model")
    parser.add_argument("--max-events", type=int, metavar="N", help="stop after this many")
    _add_truncation(parser)
    _add_pythia(parser)
    _add_point(parser, "its mean proper decay length, in mm")
    _add_generation(parser, INSPECTED_EVENTS)


def _add_validate(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "searches",
        nargs="*",
        metavar="SEARCH",
        help="a name, FILE.py:CLASS, or a model with a coupling, such as hnl (default: all)",
    )
    add("--max-events", type=int, metavar="N", help="generate smaller samples, for a rough look")
    add("--fast", action="store_true", help="measure instead how far fast generation shifts each")
    _add_workers(add)


def _add_point(parser: ArgumentParser, ctau: str) -> None:
    parser.add_argument("--mass", type=float, help="a built-in model's long-lived mass, in GeV")
    parser.add_argument("--ctau", type=float, help=ctau)


def _add_pythia(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--pythia",
        "--shower",
        action="store_true",
        help="generate from the sources, which are Pythia command, SLHA or LHE files",
    )


def _add_generation(parser: ArgumentParser, events: int = 10_000) -> Add:
    add = parser.add_argument_group("generation").add_argument
    add("--events", type=int, metavar="N", help=f"how many to generate (default: {events})")
    add("--energy", type=float, metavar="GEV", help="the collision energy (default: 13000)")
    add("--fast", action="store_true", help="leave out multiparton interactions")
    add(
        "--recoil",
        type=float,
        metavar="GEV",
        help="favour events with this much recoil, by weights",
    )
    add("--seed", type=int, default=1, help="selects all random numbers (default: 1)")
    add(
        "--option",
        type=values.setting,
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="a model's option, such as channel=emu",
    )
    add(
        "--pythia-command",
        action="append",
        default=[],
        metavar="TEXT",
        help="a further Pythia setting",
    )
    return add


def _add_recasting(parser: ArgumentParser, xsec_type: Callable[[str], object] = float) -> None:
    parser.add_argument(
        "--llp",
        type=values.particles,
        metavar="CODES",
        help="the long-lived PDG codes, if not obvious; CODE=FACTOR multiplies --ctau for one",
    )
    _add_pythia(parser)
    _add_truncation(parser)
    add = _add_generation(parser)
    add(
        "--precision",
        type=float,
        metavar="FRACTION",
        help="generate until the limit is known this well, or the verdict is beyond doubt",
    )
    add("--max-events", type=int, metavar="N", help="stop there (default: 20 times --events)")
    add = parser.add_argument_group("searches").add_argument
    add(
        "--search",
        action="append",
        metavar="NAME",
        help="a name from llpsfs list, all, far, or FILE.py:CLASS; may be repeated (default: all)",
    )
    add(
        "--search-option",
        type=values.setting,
        action="append",
        default=[],
        metavar="[SEARCH.]NAME=VALUE",
        help="such as maps=maps.toml, for one search or for all that have it",
    )
    add(
        "--cut",
        type=values.setting,
        action="append",
        default=[],
        metavar="[SEARCH.]NAME=VALUE",
        help="move a threshold, such as MET=150; that search then gives efficiencies and no limit",
    )
    add("--xsec-pb", type=xsec_type, help="the cross section (default: the sample's own)")
    add(
        "--combine",
        choices=("average", "sum"),
        default="average",
        help="files are runs of one process, or different processes",
    )
    add(
        "--invisible",
        type=values.codes,
        action="extend",
        default=[],
        metavar="CODES",
        help="further PDG codes that leave no trace",
    )
    add(
        "--charge",
        type=values.charge,
        action="append",
        default=[],
        metavar="CODE=CHARGE",
        help="for a PDG code that does not encode one",
    )
    add(
        "--signal-error",
        type=float,
        default=0.0,
        metavar="FRACTION",
        help="the signal's relative uncertainty",
    )
    add("--calculator", choices=("auto", "exact", "toys", "asymptotic", "pyhf"), default="auto")
    add = parser.add_argument_group("running").add_argument
    _add_workers(add)
    add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    add("--batch-size", type=int, metavar="N", help="the most events to work on at once")


def _add_truncation(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--allow-truncated", action="store_true", help="use the whole events of a cut-off file"
    )


def _add_store(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("output").add_argument
    add(
        "-o", "--output", required=True, metavar="FILE", help="Parquet, or ROOT if it ends in .root"
    )
    add("--slim", action="store_true", help="leave out what reconstruction never needs")
    _add_overwrite(add)
    _add_workers(parser.add_argument_group("running").add_argument)


def _add_result_files(add: Add) -> None:
    add(
        "--project",
        type=float,
        metavar="IFB",
        help="add what each search would reach with this luminosity in 1/fb, such as 3000",
    )
    add(
        "--project-background",
        choices=("scaled", "zero"),
        help="its background grows with the luminosity, or there is none (default: scaled)",
    )
    add(
        "--project-errors",
        choices=("linear", "sqrt"),
        help="how the error of that background grows (default: linear)",
    )
    add("--why-not", action="store_true", help="say what costs each search without signal most")
    add("--combined", action="store_true", help="add the best joint fit of independent searches")
    add(
        "--json",
        metavar="FILE",
        help="write everything as JSON; - prints it in place of the tables",
    )
    add("--csv", metavar="FILE", help="write a row for each region")
    add("--plot", metavar="FILE", help="draw what each search excludes, or its limits")
    add(
        "--bands",
        type=values.bands,
        default={},
        metavar="LIST",
        help="add to a scan's --plot any of expected, accuracy, and xsec or xsec=FRACTION",
    )
    add("--hepdata", metavar="PATH", help="write a HEPData submission, as a folder or a .zip")
    add("--report", metavar="FILE", help="write one HTML page with all of it, to share")
    add("--bibtex", metavar="FILE", help="write the BibTeX of the searches and tools used")
    _add_overwrite(add)


def _add_overwrite(add: Add) -> None:
    add("--overwrite", action="store_true", help="replace existing files")


def _add_workers(add: Add) -> None:
    add("--workers", type=int, default=1, metavar="N", help="processes to use (default: 1)")
    add(
        "--progress",
        action=BooleanOptionalAction,
        help="show a progress bar (default: in a terminal)",
    )
