"""The event counts in a MadAnalysis 5 .info file."""

from __future__ import annotations

import math
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from llpsfs._caveats import Caveat, warn
from llpsfs._errors import InputError, suggestion
from llpsfs._files import PathLike, as_path
from llpsfs.analyses.regions import Combination, Region
from llpsfs.analyses.xml_tree import Element, read_xml
from llpsfs.stats import Likelihood
from llpsfs.stats.regions import covariance_matrix

MAX_COVARIANCE_ENTRIES = 1_000_000

_COUNTS = ("nobs", "nb", "deltanb", "deltanb_stat", "deltanb_syst", "lumi")
_SECTIONS = ("lumi", "region", "pyhf")
_YES, _NO = ("true", "1", "yes"), ("false", "0", "no", "")

#: The <covariance> elements of one subset, by the region that holds them and the one they name.
_Subset = dict[tuple[str, str], Element]


class Info(NamedTuple):
    """What a search takes from an .info file."""

    regions: dict[str, Region]
    combinations: dict[str, Combination]


def read_info(path: PathLike, *, decides: bool = False) -> Info:
    """Read signal regions and their covariances from a MadAnalysis 5 ``.info`` file.

    In the body of a `Search`, write ``regions, combinations = read_info("my_search.info")``.
    For a region called "A;B", `select` returns the flows "A" and "B", whose efficiencies add, or
    else one flow of that very name.

    Parameters
    ----------
    path : path
        The file, of at most 16 MiB, with luminosities in 1/fb.
    decides : bool, default False
        Whether the combinations give the verdict, rather than the best single region.

    Returns
    -------
    regions : dict of str to Region
        The signal regions. Statistical and systematic errors are added in quadrature.
    combinations : dict of str to Combination
        One for each covariance subset, and one for each ``<pyhf>``, whose workspace lies beside the
        file. One that cannot be used is skipped with a warning.
    """
    root = read_xml(path)
    if root.tag != "analysis":
        raise root.error(f"an .info file starts with <analysis>, not <{root.tag}>")
    elements = _signal_regions(root)
    shared = _numbers([child for child in root.children if child.tag == "lumi"])
    regions = {name: _region(element, shared) for name, element in elements.items()}
    subsets = _subsets(elements, root.attributes.get("cov_subset"))
    members = {name: list(dict.fromkeys(row for row, _ in s)) for name, s in subsets.items()}
    if sum(len(names) ** 2 for names in members.values()) > MAX_COVARIANCE_ENTRIES:
        raise root.error(f"its covariances have more than {MAX_COVARIANCE_ENTRIES:,} entries")
    combinations = {
        f"{name} (combined)" if name in regions else name: Combination(
            regions=members[name],
            covariance=_covariance(name, subset, {key: regions[key] for key in members[name]}),
            decides=decides,
        )
        for name, subset in subsets.items()
    }
    for element in (child for child in root.children if child.tag == "pyhf"):
        name = element.attributes.get("id") or "pyhf"
        try:
            likelihood = _likelihood(element, as_path(path).parent, regions)
        except InputError as error:
            message = f"{element.place}: the full likelihood {name!r} is skipped: {error}"
            warn(Caveat("skipped element", element.place, message))
            continue
        while name in regions or name in combinations:
            name += " (pyhf)"
        combinations[name] = Combination(likelihood=likelihood, decides=decides)
    return Info(regions, combinations)


def _likelihood(element: Element, folder: Path, regions: Mapping[str, Region]) -> Likelihood:
    files = [child.text for child in element.children if child.tag == "name"]
    if len(files) != 1:
        raise InputError("it needs one <name>, that of a workspace")
    signal, without = {}, []
    for channel in (x for child in element.children for x in child.children if x.tag == "channel"):
        name, bins = channel.attributes.get("name", ""), channel.text.split()
        if unknown := [region for region in bins if region not in regions]:
            raise InputError(
                f"there is no region {unknown[0]!r}. {suggestion(unknown[0], regions)}"
            )
        if bins:
            signal[name] = bins
        elif not _is_included(channel):
            without.append(name)
    return Likelihood(folder / files[0], signal, without=without)


def _is_included(channel: Element) -> bool:
    word = channel.attributes.get("is_included", "false").strip().lower()
    if word not in (*_YES, *_NO):
        raise InputError(f"is_included must be True or False, not {word[:40]!r}")
    return word in _YES


def _signal_regions(root: Element) -> dict[str, Element]:
    regions: dict[str, Element] = {}
    for child in root.children:
        name = child.attributes.get("id", "")
        if child.tag not in _SECTIONS:
            message = f"<{child.tag}> is skipped. {suggestion(child.tag, _SECTIONS)}"
            warn(Caveat("skipped element", child.place, f"{child.place}: {message}"))
        elif child.tag == "region" and child.attributes.get("type", "signal").lower() == "signal":
            if not name or name in regions:
                raise child.error(f"each region needs an id of its own, and this has {name!r}")
            regions[name] = child
    if not regions:
        raise root.error("there is no signal region")
    return regions


def _region(element: Element, shared: Mapping[str, float]) -> Region:
    name = element.attributes["id"]
    given = {**shared, **_numbers([x for x in element.children if x.tag != "covariance"])}
    if errors := [given[tag] for tag in ("deltanb_stat", "deltanb_syst") if tag in given]:
        given["deltanb"] = math.hypot(*errors)
    for tag in ("nobs", "nb", "deltanb", "lumi"):
        if tag not in given:
            raise element.error(f"the region {name!r} has no <{tag}>")
    try:
        return Region(
            observed=given["nobs"],
            background=given["nb"],
            background_error=given["deltanb"],
            luminosity_ifb=given["lumi"],
        )
    except InputError as error:
        raise element.error(f"in the region {name!r}, {error}") from error


def _numbers(elements: list[Element]) -> dict[str, float]:
    numbers: dict[str, float] = {}
    for element in elements:
        if element.tag not in _COUNTS:
            hint = suggestion(element.tag, (*_COUNTS, "covariance"))
            raise element.error(f"a region has no <{element.tag}>. {hint}")
        if element.tag in numbers:
            raise element.error(f"<{element.tag}> is given twice")
        numbers[element.tag] = _number(element)
        if numbers[element.tag] < 0:
            raise element.error(f"<{element.tag}> must not be negative")
    return numbers


def _number(element: Element) -> float:
    try:
        value = float(element.text.lower().replace("d", "e"))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise element.error(f"<{element.tag}> holds {element.text[:40]!r}, not a number")
    return value


def _subsets(regions: Mapping[str, Element], default: str | None) -> dict[str, _Subset]:
    subsets: dict[str, _Subset] = {}
    unnamed = []
    for name, region in regions.items():
        for element in (child for child in region.children if child.tag == "covariance"):
            subset = element.attributes.get("cov_subset") or default
            pair = name, element.attributes.get("region", "")
            if not subset:
                unnamed.append(element)
            elif subsets.setdefault(subset, {}).setdefault(pair, element) is not element:
                raise element.error(f"the covariance of {name!r} and {pair[1]!r} is given twice")
    if unnamed:
        message = f"{len(unnamed)} covariances are skipped, as no cov_subset names their subset"
        warn(Caveat("skipped element", unnamed[0].place, f"{unnamed[0].place}: {message}"))
    return subsets


def _covariance(name: str, subset: _Subset, members: Mapping[str, Region]) -> list[list[float]]:
    """Fill the matrix. What is not given is the mirror entry, the region's own variance, or 0."""
    entries = {(key, key): region.background_error**2 for key, region in members.items()}
    for (row, column), element in subset.items():
        if column not in members:
            hint = suggestion(column, members)
            raise element.error(f"the subset {name!r} has no region {column!r}. {hint}")
        entries[row, column] = _number(element)
        entries.setdefault((column, row), entries[row, column])
    matrix = [[entries.get((row, column), 0.0) for column in members] for row in members]
    try:
        covariance_matrix(matrix, list(members))
    except InputError as error:
        raise next(iter(subset.values())).error(f"in the subset {name!r}, {error}") from error
    return matrix
