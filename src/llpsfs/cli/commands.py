"""What each command does."""

from __future__ import annotations

import functools
import inspect
import json
import math
import re
from argparse import Namespace
from typing import Any

import llpsfs
from llpsfs import _checks as checks
from llpsfs._errors import InputError, suggestion
from llpsfs._files import PathLike, as_path, read_text, write_text
from llpsfs.analyses.search import Search
from llpsfs.cli import inputs, outputs, search_flags
from llpsfs.models.registry import BUILDERS, builder
from llpsfs.results.reports import as_text
from llpsfs.results.result import Result, Results, by_search
from llpsfs.results.saving import check_ma5_folder
from llpsfs.searches import registry
from llpsfs.validation.benchmarks import read_benchmarks
from llpsfs.validation.comparison import Comparison, summary
from llpsfs.validation.fast_shift import fast_shift
from llpsfs.validation.measuring import Bench, Measured


def run_command(arguments: Namespace) -> None:
    """Recast a sample, and print the cutflows and the verdict."""
    outputs.check(arguments, arguments.workspace)
    if arguments.ma5:
        check_ma5_folder(arguments.ma5, overwrite=arguments.overwrite)
    if arguments.luminosity_ratio is not None:
        checks.positive("--luminosity-ratio", arguments.luminosity_ratio)
    searches = inputs.searches(arguments)
    _check_likelihood(searches, arguments.workspace_of)
    source = inputs.source(arguments, arguments.mass, arguments.ctau)
    settings = inputs.settings(arguments) | {"ctau": arguments.ctau, "llp": arguments.llp}
    outcome = llpsfs.recast(source, searches, **settings)
    if arguments.luminosity_ratio is not None:
        outcome = outcome.extrapolate(arguments.luminosity_ratio)

    def write_workspace(path: str, *, overwrite: bool) -> None:
        name = arguments.workspace_of
        chosen = {**outcome.regions, **outcome.combinations}[name] if name else outcome
        write_text(
            path, json.dumps(chosen.model.to_workspace(), indent=2) + "\n", overwrite=overwrite
        )

    writers: dict[str, outputs.Writer] = {
        "ma5": functools.partial(llpsfs.save, outcome, format="ma5"),
        "workspace": write_workspace,
    }
    outputs.report(arguments, outcome, _details(outcome, arguments.cutflows), writers)


def _details(outcome: Result | Results, cutflows: str) -> list[str]:
    """Return what goes above the verdict: cutflows, and with several searches each one's table."""
    sections = []
    for result in by_search(outcome).values():
        is_deciding = result is outcome or result.search == outcome.most_sensitive  # type: ignore[union-attr]
        fullest = max(
            result.model.names or (),
            key=lambda name: result.regions[name].efficiency * result.regions[name].luminosity_ifb,
        )
        names = {"all": list(result.cutflows), "best": [fullest] * is_deciding, "none": []}[
            cutflows
        ]
        sections += [
            f"Cutflow of {result.search}, {name}\n\n{result.cutflows[name]}" for name in names
        ]
        if result is not outcome and (is_deciding or cutflows == "all"):
            sections.append(as_text(result._report()[:-2]))  # Notes and verdict come once.
    return sections


def _check_likelihood(searches: Any, name: str | None) -> None:
    if name and isinstance(searches, list):
        raise InputError("--workspace-of needs one search, chosen with --search")
    if name and name not in (known := [*searches.regions, *searches.combinations]):
        raise InputError(
            f"{searches.name} has no region or combination {name!r}. {suggestion(name, known)}"
        )


def scan_command(arguments: Namespace) -> None:
    """Scan lifetimes for one sample, or for one sample at each mass."""
    outputs.check(arguments, arguments.plot, arguments.contour)
    if arguments.plot:
        from llpsfs.plot.canvas import format_of

        format_of(arguments.plot)
    searches = inputs.searches(arguments)
    settings = inputs.settings(arguments) | {"ctau": arguments.ctau, "llp": arguments.llp}
    by_mass = inputs.sources_by_mass(arguments)
    if len(by_mass) > 1:
        if _is_one_finite(arguments.ctau) and (arguments.plot or arguments.contour):
            raise InputError("a contour needs two lifetimes or more")
        if settings.pop("xsec_pb") is not None:
            raise InputError("--xsec-pb gives one cross section, but each mass has its own")
        outcome: Any = llpsfs.scan_grid(
            by_mass, searches, checkpoint=arguments.checkpoint, **settings
        )
    elif arguments.contour or arguments.checkpoint:
        raise InputError("--contour and --checkpoint need two masses or more")
    else:
        outcome = llpsfs.scan_lifetime(by_mass.popitem()[1], searches, **settings)

    def write_plot(path: str, *, overwrite: bool) -> None:
        draw = llpsfs.plot.exclusion if len(by_mass) > 1 else llpsfs.plot.limit
        llpsfs.plot.save(draw(outcome), path, overwrite=overwrite)

    contour = {"contour": outcome.write_contours} if arguments.contour else {}
    outputs.report(arguments, outcome, [], contour | {"plot": write_plot})


def _is_one_finite(lifetimes: list[float]) -> bool:
    return len(set(lifetimes)) < 2 and math.isfinite(lifetimes[0])


def generate_command(arguments: Namespace) -> None:
    """Generate events into a store."""
    _store(inputs.sample(arguments, arguments.model, arguments.mass, arguments.ctau), arguments)


def convert_command(arguments: Namespace) -> None:
    """Copy event files into a store."""
    _store(arguments.sources, arguments, allow_truncated=arguments.allow_truncated)


def _store(source: Any, arguments: Namespace, **options: Any) -> None:
    options |= {
        name: getattr(arguments, name) for name in ("slim", "overwrite", "workers", "progress")
    }
    count = llpsfs.convert(source, arguments.output, **options)
    size = as_path(arguments.output).stat().st_size
    print(f"Wrote {count:,} events to {arguments.output} ({size / 1e6:.1f} MB).")


def inspect_command(arguments: Namespace) -> None:
    """Describe an event file."""
    print(
        llpsfs.inspect(
            arguments.file,
            max_events=arguments.max_events,
            allow_truncated=arguments.allow_truncated,
        )
    )


def validate_command(arguments: Namespace) -> None:
    """Compare searches with their published benchmarks, and fail past a tolerance."""
    if arguments.max_events is not None:
        checks.count("--max-events", arguments.max_events)
    searches = search_flags.searches(arguments.searches, [])
    if arguments.searches and (bare := [x.name for x in searches if not x.benchmarks]):
        raise InputError(f"{bare[0]} has no benchmarks")
    # All files are read first, so that none is refused after an hour of generation.
    plans = [
        (search, read_benchmarks(search.benchmarks)) for search in searches if search.benchmarks
    ]
    failed = []
    for search, benchmarks in plans:
        bench = Bench(type(search), arguments.workers, arguments.progress, arguments.max_events)
        if arguments.fast:
            failed += _compare_fast(search, fast_shift(bench, benchmarks))
            continue
        print(f"# {search.name}\n")
        comparisons = []
        for benchmark in benchmarks:
            bench.prepare(benchmark)
        for benchmark in benchmarks:
            comparisons.append(Comparison(benchmark, bench.measure(benchmark)))
            print(f"{benchmark.title}:\n\n{comparisons[-1].table()}\n", flush=True)
        print(summary(comparisons), end="\n\n", flush=True)
        failed += [f"{search.name}: {x.benchmark.title}" for x in comparisons if not x.passes]
    if failed:
        raise InputError(f"past the tolerance: {'; '.join(failed)}")


def _compare_fast(search: Search, shift: Measured) -> list[str]:
    """Print a measured shift. Return a failure if the search states another."""
    stated, error = search.fast_bias, shift.error or 0.0
    print(
        f"{search.name}: fast events change the signal by {shift.value:+.1%} +- {error:.1%}; "
        + ("it states no fast_bias." if stated is None else f"it states {stated:+.0%}."),
        flush=True,
    )
    # The half per cent allows for rounding.
    is_off = stated is not None and abs(stated - shift.value) > 3 * error + 0.005
    return [f"{search.name}: fast_bias"] * is_off


def list_command(arguments: Namespace) -> None:
    """List the searches and models, with their options."""
    print("Searches (--search NAME, --search-option NAME=VALUE)")
    for search in registry.resolve(registry.ALL):
        print(f"\n  {search.name}\n    {search.title}\n    regions: {', '.join(search.regions)}")
        print(f"    options: {_options(type(search), 0)}")
        if search.references:
            print(f"    references: {', '.join(_cited(search.references))}")
    print("\nModels (--mass GEV --ctau MM, --option NAME=VALUE)")
    for name in BUILDERS:
        purpose = (inspect.getdoc(builder(name)) or "").partition("\n")[0]
        print(f"\n  {name}\n    {purpose}\n    options: {_options(builder(name), 2)}")


def _cited(bibtex: PathLike) -> list[str]:
    """Return each entry's arXiv number, or else its report number or key."""
    entries = re.split(r"^\s*@", read_text(bibtex), flags=re.MULTILINE)[1:]
    forms = {
        r"eprint\W+([\w./-]+)": "arXiv:{}",
        r"number\W+([A-Z][\w-]+)": "{}",
        r"\{\s*([^,]*)": "{}",
    }
    found = (
        [form.format(x[1]) for key, form in forms.items() if (x := re.search(key, entry))]
        for entry in entries
    )
    return [names[0] for names in found if names]


def _options(function: Any, skipped: int) -> str:
    parameters = list(inspect.signature(function).parameters.values())[skipped:]
    return (
        ", ".join(p.name if p.default is p.empty else f"{p.name}={p.default}" for p in parameters)
        or "none"
    )
