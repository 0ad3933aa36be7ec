"""Our numbers beside the experiment's and the best public recast's, as Markdown."""

from __future__ import annotations

import math
import statistics
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from llpsfs.validation.benchmarks import Benchmark, Point
from llpsfs.validation.measuring import Bench, Measured


@dataclass(frozen=True)
class Comparison:
    """One benchmark, with our value for each of its points."""

    benchmark: Benchmark
    ours: Sequence[Measured]

    @property
    def deviation(self) -> float:
        """Our mean relative distance from the experiment."""
        return self._mean([measured.value for measured in self.ours])

    @property
    def recast_deviation(self) -> float:
        """The public recast's, or NaN if it lacks some of the points."""
        return self._mean([point.recast for point in self.benchmark.points])

    @property
    def n_points(self) -> int:
        """How many points these means are over."""
        return sum(map(self._counts, self.benchmark.points))

    @property
    def passes(self) -> bool:
        """Whether our deviation is within the tolerance."""
        return self.deviation <= self.benchmark.tolerance

    def table(self) -> str:
        """Return a row for each point."""
        benchmark = self.benchmark
        rows = [
            {
                **_labels(point),
                "Experiment": _with_error(point.experiment, point.experiment_error),
                benchmark.recast or "Public recast": _with_error(point.recast, None),
                "llpsfs": _with_error(*ours),
                "Ratio": ("{:.2f}" if self._counts(point) else "({:.2f})").format(
                    ours.value / point.experiment
                ),
            }
            for point, ours in zip(benchmark.points, self.ours, strict=True)
        ]
        header = [name for name in rows[0] if any(row.get(name) for row in rows)]
        header[:0] = dict.fromkeys(name for row in rows for name in row if name not in rows[0])
        return markdown(header, [[row.get(name, "") for name in header] for row in rows])

    def _counts(self, point: Point) -> bool:
        return (point.experiment_error or 0) < self.benchmark.max_error * point.experiment

    def _mean(self, values: Sequence[float | None]) -> float:
        deviations = [
            abs((math.nan if value is None else value) / point.experiment - 1)
            for point, value in zip(self.benchmark.points, values, strict=True)
            if self._counts(point)
        ]
        return statistics.fmean(deviations) if deviations else math.nan

    def _summary(self) -> list[str]:
        benchmark, theirs = self.benchmark, self.recast_deviation
        return [
            benchmark.title,
            "fitted" if benchmark.fitted else "predicted",
            str(self.n_points),
            "" if math.isnan(theirs) else f"{theirs:.1%} ({benchmark.recast or 'unnamed'})",
            f"{self.deviation:.1%}",
            f"{100 * benchmark.tolerance:g}%" + ("" if self.passes else ", FAILED"),
        ]


def compared(bench: Bench, benchmarks: Sequence[Benchmark]) -> Iterator[Comparison]:
    """Measure benchmarks in turn. A sample that several share is scanned once."""
    for benchmark in benchmarks:
        bench.prepare(benchmark)
    for benchmark in benchmarks:
        yield Comparison(benchmark, bench.measure(benchmark))


def summary(comparisons: Sequence[Comparison]) -> str:
    """Return a row for each benchmark, with the mean deviations from the experiment."""
    header = [
        "Mean deviation from the experiment",
        "Ours is",
        "Points",
        "Best public recast",
        "llpsfs",
        "Tolerance",
    ]
    return markdown(header, [comparison._summary() for comparison in comparisons])


def _labels(point: Point) -> dict[str, str]:
    return {
        "File": point.file.name if point.file else "",
        "Model": point.model or (point.card.stem if point.card else ""),
        "Mass [GeV]": _with_error(point.mass_gev, None),
        "c tau [mm]": _with_error(point.ctau_mm, None),
        **{name: x if isinstance(x, str) else f"{x:g}" for name, x in point.options.items()},
        "Region": point.region or "",
        "Cut": point.cut or "",
    }


def _with_error(value: float | None, error: float | None) -> str:
    if value is None:
        return ""
    text = f"{value:.0f}" if abs(value) >= 100 else f"{value:.3g}"
    return f"{text} +- {error:.2g}" if error else text


def markdown(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """Return a table whose columns line up."""
    lines = [
        [" ".join(cell.split()).replace("|", "\\|") for cell in row] for row in (header, *rows)
    ]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    return "\n".join(f"| {' | '.join(map(str.ljust, line, widths))} |" for line in lines)
