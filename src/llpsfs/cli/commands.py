"""What each command does."""

from __future__ import annotations

import dataclasses
import functools
import json
import math
from argparse import Namespace
from typing import Any

import llpsfs
from llpsfs import _checks as checks
from llpsfs._errors import InputError, suggestion
from llpsfs._files import as_path, check_ending, write_text
from llpsfs.analyses.search import Search
from llpsfs.cli import inputs, outputs, scans, search_flags
from llpsfs.cli.arguments import INSPECTED_EVENTS
from llpsfs.models.registry import COUPLINGS
from llpsfs.reporting.coverage_text import coverage_table
from llpsfs.reporting.layout import as_text
from llpsfs.reporting.point_summary import region_tables
from llpsfs.reporting.saving import check_ma5_folder
from llpsfs.results.combining import COMBINED
from llpsfs.results.result import Result, Results, as_results, main_region, result_of
from llpsfs.results.scan import plane_of
from llpsfs.results.views import points_of
from llpsfs.run.measuring import warned
from llpsfs.validation import decay_checks
from llpsfs.validation.benchmarks import read_benchmarks
from llpsfs.validation.comparison import compared, summary
from llpsfs.validation.fast_shift import fast_shift
from llpsfs.validation.measuring import Bench, Measured


def run_command(arguments: Namespace) -> None:
    """Recast a sample, and print the verdict."""
    outputs.check(arguments, arguments.workspace, arguments.distributions_plot)
    if arguments.distributions_plot:
        outputs.check_figure(arguments.distributions_plot)
    if arguments.ma5:
        check_ma5_folder(arguments.ma5, overwrite=arguments.overwrite)
    if arguments.luminosity_ratio is not None:
        checks.positive("--luminosity-ratio", arguments.luminosity_ratio)
    searches = inputs.searches(arguments)
    _check_likelihood(searches, arguments.workspace_of)
    source = inputs.source(arguments, arguments.mass, arguments.ctau)
    settings = inputs.settings(arguments) | {"ctau": arguments.ctau, "llp": arguments.llp}
    settings["distributions"] = bool(arguments.distributions_plot)
    outcome = llpsfs.recast(source, searches, **settings)
    if arguments.luminosity_ratio is not None:
        outcome = outcome.extrapolate(arguments.luminosity_ratio)
    plain, outcome = outcome, outputs.extended(outcome, arguments)

    def write_workspace(path: str, *, overwrite: bool) -> None:
        name = arguments.workspace_of
        chosen = outcome[COMBINED] if arguments.combined else outcome
        chosen = {**plain.regions, **plain.combinations}[name] if name else chosen
        write_text(
            path, json.dumps(chosen.model.to_workspace(), indent=2) + "\n", overwrite=overwrite
        )
        check_ending(path, "JSON", ".json")

    writers: dict[str, outputs.Writer] = {
        "ma5": functools.partial(llpsfs.save, outcome, format="ma5"),
        "workspace": write_workspace,
        "distributions_plot": lambda path, **how: llpsfs.plot.save(
            llpsfs.plot.distribution(plain), path, **how
        ),
    }
    outputs.report(arguments, outcome, _details(plain, arguments.cutflows), writers)


def _details(outcome: Result | Results, cutflows: str) -> list[str]:
    """Return the cutflows that were asked for, and with several searches their regions."""
    deciding = result_of(as_results(outcome))
    # Where no search has a signal, none of them is the best.
    has_best = outcome is deciding or math.isfinite(deciding.xsec_limit_pb)
    wanted = {"all": list(as_results(outcome).values()), "best": [deciding] if has_best else []}
    sections = []
    for result in wanted.get(cutflows, []):
        if result is not outcome:
            sections.append(as_text([f"Regions of {result.search}", *region_tables(result)]))
        sections += [
            f"Cutflow of {result.search}, {name}\n\n{result.cutflows[name]}"
            for name in (result.cutflows if cutflows == "all" else [main_region(result)])
        ]
    return sections


def _check_likelihood(searches: Any, name: str | None) -> None:
    if name and isinstance(searches, list):
        raise InputError("--workspace-of needs one search, chosen with --search")
    if name and name not in (known := [*searches.regions, *searches.combinations]):
        raise InputError(
            f"{searches.name} has no region or combination {name!r}. {suggestion(name, known)}"
        )


def scan_command(arguments: Namespace) -> None:
    """Scan a model's parameters, and print what is excluded."""
    outputs.check(arguments, arguments.contour)
    if arguments.overlay:
        outputs.overlay(arguments)  # A bad file is refused before the work, not after it.
    outcome = outputs.extended(scans.scanned(arguments), arguments)
    contour = {"contour": outcome.write_contours} if arguments.contour else {}
    outputs.report(arguments, outcome, [], contour)


def merge_command(arguments: Namespace) -> None:
    """Join saved results, and print what they say together."""
    outputs.check(arguments, arguments.contour)
    _show(arguments, llpsfs.merge(arguments.sources, along=arguments.along))


def show_command(arguments: Namespace) -> None:
    """Print a saved result or scan."""
    outputs.check(arguments, arguments.contour)
    outcome = llpsfs.load(arguments.sources[0])
    with checks.within(arguments.sources[0]):
        points_of(outcome)
    _show(arguments, warned(outcome))


def _show(arguments: Namespace, outcome: Any) -> None:
    is_point = isinstance(outcome, Result | Results)
    if arguments.cutflows != "none" and not is_point:
        raise InputError("--cutflows is for the result of one point, and this is a scan")
    if arguments.contour:
        plane_of(points_of(outcome))
    if arguments.overlay:
        outputs.overlay(arguments)
    details = _details(outcome, arguments.cutflows) if is_point else []
    outcome = outputs.extended(outcome, arguments)
    contour = {"contour": outcome.write_contours} if arguments.contour else {}
    outputs.report(arguments, outcome, details, contour)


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
    """Describe an event file, or some events that Pythia generates."""
    source, limit = arguments.file, arguments.max_events
    if arguments.pythia or arguments.mass is not None:
        source = inputs.sample(arguments, source, arguments.mass, arguments.ctau)
        if arguments.events is None:
            events = min(source.events, limit or INSPECTED_EVENTS)
            source = dataclasses.replace(source, events=events)
    print(llpsfs.inspect(source, max_events=limit, allow_truncated=arguments.allow_truncated))


def validate_command(arguments: Namespace) -> None:
    """Compare searches and models with published numbers, and fail past a tolerance."""
    if arguments.max_events is not None:
        checks.count("--max-events", arguments.max_events)
    models = [x.lower() for x in arguments.searches if x.lower() in COUPLINGS]
    names = [x for x in arguments.searches if x.lower() not in COUPLINGS]
    searches = search_flags.searches(names or ["all", "far"], []) if names or not models else []
    if models and arguments.fast:
        raise InputError(f"--fast is for searches, and {models[0]} is a model")
    if bare := [
        x.name for x in searches if not x.benchmarks and {"all", "far"}.isdisjoint(names or ["all"])
    ]:
        raise InputError(f"{bare[0]} has no benchmarks")
    # All files are read first, so that none is refused after an hour of generation.
    plans = [
        (search, read_benchmarks(search.benchmarks)) for search in searches if search.benchmarks
    ]
    failed = []
    for model in models if arguments.searches or arguments.fast else COUPLINGS:
        found = decay_checks.checks_of(model)
        print(f"# {model}\n\n{decay_checks.tables(found)}\n", flush=True)
        failed += [] if all(x.passes for x in found) else [f"the decays of {model}"]
    for search, benchmarks in plans:
        bench = Bench(type(search), arguments.workers, arguments.progress, arguments.max_events)
        if arguments.fast:
            failed += _compare_fast(search, fast_shift(bench, benchmarks))
            continue
        print(f"# {search.name}\n\nWhat it covers:\n\n{coverage_table(search)}\n")
        comparisons = []
        for comparison in compared(bench, benchmarks):
            comparisons.append(comparison)
            print(f"{comparison.benchmark.title}:\n\n{comparison.table()}\n", flush=True)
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
    return [f"{search.name}: fast_bias"] if is_off else []


def list_command(arguments: Namespace) -> None:
    """List the searches and models, with their options."""
    from llpsfs.cli.listing import listing

    print(listing())
