"""What changed from one data-taking period to the next."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from llpsfs.analyses import read_table
from llpsfs.searches.cms_exo_19_010.hits import FITTED, Floats, HitModel, hit_model


@dataclass(frozen=True)
class Trigger:
    """A threshold in missing momentum, in GeV, with the trigger's efficiency above it."""

    threshold: float
    #: The points of the turn-on curve: missing momenta, then efficiencies.
    turn_on: tuple[Sequence[float], Sequence[float]]
    #: The variables that the threshold and the turn-on take: "met", "met_no_muons" or "larger".
    threshold_on: str = "met_no_muons"
    turn_on_in: str = "larger"

    def probability(self, met: Floats, met_no_muons: Floats) -> Floats:
        """Return each event's chance to pass."""
        sizes = {"met": met, "met_no_muons": met_no_muons, "larger": np.maximum(met, met_no_muons)}
        efficiency = np.interp(sizes[self.turn_on_in], *self.turn_on)
        return np.where(sizes[self.threshold_on] > self.threshold, efficiency, 0.0)


@dataclass(frozen=True)
class Period:
    """The trigger, tracker, vetoes and regions of one period."""

    trigger: Trigger
    hit_model: HitModel
    #: Which numbers of layers with hits each region takes.
    layers: Mapping[str, slice]
    #: The range in φ of the dead pixel modules, at 0 < η < 1.42.
    dead_pixels: tuple[float, float] | None = None
    #: The range in φ of the failed hadron-calorimeter sector, where missing momentum is vetoed.
    dead_calorimeter: tuple[float, float] | None = None


@cache
def periods(real_2015_2016: bool, fitted: bool) -> Mapping[str, Period]:
    """Return the periods of the HackAnalysis recast, or with the early or all ones as they were."""
    four_pixel_layers = hit_model("2017-2018")
    trigger = Trigger(120, ((120, 280), (0, 1)))
    in_2016 = Period(trigger, four_pixel_layers, {"SR3": slice(8, None)})
    in_2015 = dataclasses.replace(
        in_2016, trigger=Trigger(100, ((50, 250), (0, 1)), threshold_on="met")
    )
    layers = {"SR1": slice(4, 5), "SR2": slice(5, 6), "SR3": slice(6, None)}
    in_2017 = Period(trigger, four_pixel_layers, layers, dead_pixels=(2.7, math.inf))
    in_2018 = Period(trigger, four_pixel_layers, layers, dead_pixels=(0.4, 0.8))
    if fitted:
        in_2017, in_2018 = (
            dataclasses.replace(
                period, trigger=_measured(year, 120), hit_model=hit_model("2017-2018", FITTED[year])
            )
            for year, period in (("2017", in_2017), ("2018", in_2018))
        )
    early = {"2015": in_2015, "2016A": in_2016, "2016B": in_2016}
    if real_2015_2016:
        # CMS asks for seven hits: three pixel layers, and two strip layers that are double-sided.
        three_pixel_layers, layers = hit_model("2015-2016"), {"SR3": slice(5, None)}
        early = {name: Period(_measured(name, 100), three_pixel_layers, layers) for name in early}
    return early | {
        "2017": in_2017,
        "2018A": in_2018,
        "2018B": dataclasses.replace(in_2018, dead_calorimeter=(-1.6, -0.6)),
    }


def _measured(period: str, threshold: float) -> Trigger:
    table = read_table(Path(__file__).with_name("trigger.csv"))
    return Trigger(
        threshold, (tuple(table["met_gev"]), tuple(table[period])), turn_on_in="met_no_muons"
    )
