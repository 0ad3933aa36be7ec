"""Any pyhf workspace as the likelihood of a search."""

from __future__ import annotations

import dataclasses
import functools
import json
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from llpsfs import _checks as checks
from llpsfs._caveats import Caveat, warn
from llpsfs._errors import InputError, suggestion
from llpsfs._files import PathLike, read_text
from llpsfs._json import parse_json
from llpsfs.stats import histfactory, regions
from llpsfs.stats.histfactory import Json
from llpsfs.stats.inference import Method, Model, growth_factors

MAX_WORKSPACE_BYTES = 64 * 2**20

#: The signal in one bin: a region's, none, or shares of some regions'.
Bin = str | Mapping[str, float] | None


@dataclass(frozen=True, init=False, repr=False)
class Likelihood:
    """A pyhf workspace of backgrounds and data, and the bins that a search's regions fill.

    Give it to a `Region` or a `Combination`, or call `with_signal`. pyhf does its fits.

    Parameters
    ----------
    workspace : path or dict
        A HistFactory workspace in pyhf's JSON, of at most 64 MiB. Its first measurement is used.
        Samples that its parameter of interest scales are replaced, with a warning.
    signal : mapping of str to list
        For each channel that takes signal, an entry for each bin: the name of a region, None, or
        a mapping from regions to the multiple of their signal that the bin gets.
    without : iterable of str, optional
        Channels to leave out. All others are fitted, with or without signal.
    """

    # As JSON text, a workspace can be neither changed nor expensive to compare.
    _workspace: str
    _shares: Mapping[str, tuple[Mapping[str, float], ...]]

    def __init__(
        self,
        workspace: PathLike | Mapping[str, Any],
        signal: Mapping[str, Sequence[Bin]],
        *,
        without: Iterable[str] = (),
    ) -> None:
        is_file = isinstance(workspace, str | os.PathLike)
        source = str(workspace) if is_file else "the workspace"
        spec = parse_json(_text_of(workspace), source)
        with checks.within(source):
            _check_with_pyhf(json.dumps(spec), builds_model=False)
            _prune(spec, checks.items("without", without, or_one=True), source)
            self._settle(spec, signal)
            trial = self.with_signal(dict.fromkeys(self.regions, 1.0))
            _check_with_pyhf(json.dumps(trial.to_workspace()), builds_model=True)

    @classmethod
    def abcd(
        cls,
        observed: Sequence[float],
        *,
        leakage: Sequence[float] = (0, 0, 0),
        names: Sequence[str | None] | None = None,
        closure: float = 0.0,
    ) -> Likelihood:
        """Return the likelihood of four counts whose backgrounds are tied by A = B C / D.

        Parameters
        ----------
        observed : sequence of float
            The events seen in the signal region A, and in B, C and D.
        leakage : sequence of float, optional
            The signal in B, C and D, over that in A.
        names : sequence of str, optional
            In place of `leakage`, the regions that give the signal in A, B, C and D. The last three
            may be None. Likelihoods with different ones can be joined with ``+``.
        closure : float, optional
            The relative error of the background in A beyond that of the counts. It is log-normal.

        Examples
        --------
        >>> model = Likelihood.abcd([22, 7, 233, 131]).with_signal({"A": 1})
        >>> round(model.upper_limit().observed, 1)
        20.9
        """
        counts = regions.per_region("observed", observed, "ABCD")
        shares = (1.0, *regions.per_region("leakage", leakage, "BCD"))
        bins: list[Bin] = [{"A": share} for share in shares]
        if names is not None:
            bins = regions.entries("names", names, 4)
            if any(shares[1:]):
                raise InputError("give either leakage or names, not both")
        prefix = "" if names is None else f"{checks.instance('the name of A', bins[0], str)}: "
        spec = histfactory.abcd_workspace(counts, checks.number("closure", closure, 0), prefix)
        return cls._trusted(spec, {prefix + x: [own] for x, own in zip("ABCD", bins, strict=True)})

    def __add__(self, other: Likelihood) -> Likelihood:
        """Fit the channels of both with one signal strength. Parameters of one name are shared."""
        spec, more = self.workspace, checks.instance("other", other, Likelihood).workspace
        if shared := histfactory.counts_of(spec).keys() & histfactory.counts_of(more).keys():
            raise InputError(f"both likelihoods have a channel called {min(shared)!r}")
        for part in ("channels", "observations"):
            spec[part] += more[part]
        own, theirs = (histfactory.config_of(x)["parameters"] for x in (spec, more))
        own += [x for x in theirs if x["name"] not in {known["name"] for known in own}]
        return self._trusted(spec, self.signal | other.signal)

    @property
    def workspace(self) -> Json:
        """A copy of the workspace, without signal."""
        return json.loads(self._workspace)

    @property
    def signal(self) -> dict[str, list[dict[str, float]]]:
        """For each channel and bin, the multiple of each region's signal that it gets."""
        return {name: list(map(dict, bins)) for name, bins in self._shares.items()}

    @property
    def regions(self) -> tuple[str, ...]:
        """The names of the regions that give the signal."""
        named = (name for bins in self._shares.values() for shares in bins for name in shares)
        return tuple(dict.fromkeys(named))

    def with_signal(
        self, signal: Mapping[str, float], *, signal_error: float = 0.0
    ) -> LikelihoodModel:
        """Return the model for each region's signal events, with a common relative error."""
        if {name for name, _ in checks.pairs("signal", signal)} != set(self.regions):
            raise InputError(f"give the signal of {list(self.regions)}, not of {list(signal)}")
        events = [signal[name] for name in self.regions]
        return LikelihoodModel(events, self, self.regions, signal_error)

    def __repr__(self) -> str:
        return f"<Likelihood with the signal of {', '.join(self.regions)}>"

    @classmethod
    def _trusted(cls, spec: Json, signal: Mapping[str, Sequence[Bin]]) -> Likelihood:
        """Take a workspace of our own making, and spare the user the import of pyhf."""
        likelihood = cls.__new__(cls)
        likelihood._settle(spec, signal)
        return likelihood

    def _settle(self, spec: Json, signal: Mapping[str, Sequence[Bin]]) -> None:
        counts, shares = histfactory.counts_of(spec), {}
        for name, given in checks.pairs("signal", signal):
            _check_channel(spec, name)
            bins = checks.items(f"the signal of {name!r}", given)
            if len(bins) != len(counts[name]):
                raise InputError(
                    f"the channel {name!r} has {len(counts[name])} bins, "
                    f"but its signal names {len(bins)}"
                )
            shares[name] = tuple(map(_shares_of, bins))
        checks.settle(self, _workspace=json.dumps(spec), _shares=checks.FrozenMapping(shares))
        if not self.regions:
            raise InputError("no bin gets the signal of a region")


@dataclass(frozen=True)
class LikelihoodModel(Model):
    """A `Likelihood` with a signal. `Likelihood.with_signal` makes one.

    Attributes
    ----------
    signal : sequence of float
        Signal events in each region at signal strength 1.
    likelihood : Likelihood
        The backgrounds and the data.
    names : sequence of str
        Names of the regions.
    signal_error : float
        Relative uncertainty of the signal, log-normal and common to all regions.
    """

    signal: Sequence[float]
    likelihood: Likelihood
    names: Sequence[str]
    signal_error: float = 0.0

    def __post_init__(self) -> None:
        self._check_signal(self.names)

    def to_workspace(self) -> Json:
        """Return the workspace with the signal added, as the sample "llpsfs_signal"."""
        return self._with_events(self.signal)

    def extrapolate(self, luminosity_ratio: float, *, errors: str = "linear") -> LikelihoodModel:
        """Return the model at another luminosity, with the expected background as its data.

        The arguments are those of `CountingModel.extrapolate`. Free background factors keep the
        values that fit the present data.
        """
        from llpsfs.stats.pyhf_fits import expected_background

        ratio, growth = growth_factors(luminosity_ratio, errors)
        background = expected_background(self.to_workspace())
        spec = self.likelihood.workspace
        histfactory.scale(spec, ratio, growth)
        spec["observations"] = [
            {"name": name, "data": [ratio * events for events in bins]}
            for name, bins in background.items()
        ]
        return dataclasses.replace(
            self,
            signal=[ratio * events for events in self.signal],
            likelihood=Likelihood._trusted(spec, self.likelihood.signal),
        )

    def _method(self, calculator: str, toys: int, seed: int) -> Method:
        if calculator not in ("auto", "pyhf"):
            raise InputError(f'a Likelihood takes the calculator "pyhf", not {calculator!r}')
        total = sum(self.signal) or 1.0
        return Method("pyhf", json.dumps(self._with_events([x / total for x in self.signal])))

    def _with_events(self, signal: Sequence[float]) -> Json:
        events = dict(zip(self.likelihood.regions, signal, strict=True))
        by_channel = {
            channel: [sum(share * events[name] for name, share in x.items()) for x in bins]
            for channel, bins in self.likelihood.signal.items()
        }
        spec = self.likelihood.workspace
        histfactory.add_signal(spec, by_channel, self.signal_error)
        return spec


def _text_of(workspace: PathLike | Mapping[str, Any]) -> str:
    if isinstance(workspace, str | os.PathLike):
        return read_text(workspace, MAX_WORKSPACE_BYTES)
    try:
        return json.dumps(dict(workspace), default=lambda array: array.tolist())
    except (TypeError, ValueError, AttributeError, RecursionError):
        raise InputError(
            "a workspace is the path of a JSON file, or what json.load gives"
        ) from None


# Every saved result of all searches holds the same few workspaces.
@functools.lru_cache(maxsize=16)
def _check_with_pyhf(text: str, *, builds_model: bool) -> None:
    import pyhf

    spec = json.loads(text)
    if not (isinstance(spec, dict) and {"channels", "observations", "measurements"} <= set(spec)):
        raise InputError("not a pyhf workspace, which has channels, observations and measurements")
    try:
        workspace = pyhf.Workspace(spec)
        if builds_model:
            workspace.model()
    except Exception as error:  # pyhf's exceptions share no base class.
        raise InputError(f"pyhf refuses it: {' '.join(str(error).split())[:400]}") from error
    counts = histfactory.counts_of(spec)
    for name, bins in workspace.channel_nbins.items():
        if len(counts.get(name, ())) != bins or min(counts[name]) < 0:
            raise InputError(f"the channel {name!r} needs {bins} observed counts of zero or more")


def _prune(spec: Json, without: Sequence[str], source: str) -> None:
    """Remove some channels, every measurement but the first, and the workspace's own signal."""
    for name in without:
        _check_channel(spec, name)
    for part in ("channels", "observations"):
        spec[part] = [item for item in spec[part] if item["name"] not in without]
    del spec["measurements"][1:]
    config = histfactory.config_of(spec)
    config["poi"] = config["poi"] or "llpsfs_mu"
    own = {x["name"] for _, x in histfactory.samples_of(spec) if histfactory.is_signal(spec, x)}
    for channel in spec["channels"]:
        channel["samples"] = [x for x in channel["samples"] if not histfactory.is_signal(spec, x)]
    if own:
        message = f"{source} has a signal of its own, which is left out: {', '.join(sorted(own))}"
        warn(Caveat("replaced signal", source, message))


def _check_channel(spec: Json, name: str) -> None:
    if name not in (known := [channel["name"] for channel in spec["channels"]]):
        raise InputError(f"there is no channel {name!r}. {suggestion(str(name), known)}")


def _shares_of(given: Bin) -> Mapping[str, float]:
    named = {} if given is None else {given: 1.0} if isinstance(given, str) else given
    shares = {
        checks.instance("a region's name", name, str): checks.number(f"the share of {name}", x, 0)
        for name, x in checks.pairs("a bin that is neither a name nor None", named)
    }
    return checks.FrozenMapping({name: share for name, share in shares.items() if share})
