"""What a proposed detector consists of: a decay volume, cuts on what decays there, and a count."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from numpy.typing import ArrayLike

from llpsfs import _checks as checks
from llpsfs._errors import InputError
from llpsfs.analyses.coverage import NEUTRAL, PRODUCTS, Coverage
from llpsfs.analyses.dataset import Dataset
from llpsfs.analyses.flow import Flow
from llpsfs.analyses.regions import Region
from llpsfs.analyses.search import Search
from llpsfs.analyses.volumes import Volume
from llpsfs.reco.reconstruction import Reconstruction
from llpsfs.reco.table import Table

#: The names of the signal region, and of the cutflow of the geometry alone.
REGION, VOLUME = "SR", "volume"


class FarDetector(Search):
    """A proposed detector that counts the decays of neutral particles within a volume.

    Subclass it, and set `volume` and `luminosity_ifb`. It has no data, so its results give a reach
    and never a verdict. ``cutflows["volume"]`` ends with the chance of a decay inside, and the
    region "SR" goes on through `visible`.

    Parameters
    ----------
    luminosity_ifb, background, efficiency : float, optional
        In place of the class's.

    Attributes
    ----------
    volume : Volume
        Where a particle must decay.
    luminosity_ifb : float
        The luminosity that it is to collect, in 1/fb.
    background : float, default 0
        The background events that are assumed there, without an error.
    efficiency : float, default 1
        The chance that a decay which passes `visible` is reconstructed.
    min_tracks, min_momentum : default 2 and 0
        A decay needs so many charged products with more than this momentum, in GeV.
    experiment : str
        Its name, by default that of the search. Designs of one experiment are never combined.
    collision_energy : float, default 14000
        In GeV. A sample within a tenth of it is taken at its own energy.
    """

    volume: Volume
    luminosity_ifb: float
    background: float = 0.0
    efficiency: float = 1.0
    min_tracks: int = 2
    min_momentum: float = 0.0
    experiment: str = ""

    signature = "far detector"
    collision_energy = 14_000.0
    uses_detector = False
    coverage = Coverage(particles=[NEUTRAL], products=PRODUCTS)

    def __init_subclass__(cls, **options: Any) -> None:
        cls.name = vars(cls).get("name") or cls.__name__
        super().__init_subclass__(**options)
        if "select" in vars(cls):
            raise InputError(f"{cls.name}: a far detector takes its cuts in visible, not in select")

    def __init__(
        self,
        *,
        luminosity_ifb: float | None = None,
        background: float | None = None,
        efficiency: float | None = None,
    ) -> None:
        given = {"luminosity_ifb": luminosity_ifb, "background": background}
        given["efficiency"] = efficiency
        vars(self).update({name: x for name, x in given.items() if x is not None})
        with checks.within(self.name):
            checks.instance("volume", getattr(self, "volume", None), Volume)
            luminosity = checks.positive("luminosity_ifb", getattr(self, "luminosity_ifb", None))
            checks.number("efficiency", self.efficiency, 0, 1)
            checks.count("min_tracks", self.min_tracks, 0)
            checks.positive("min_momentum", self.min_momentum, or_zero=True)
            count = checks.positive("background", self.background, or_zero=True)
            self.regions = {
                REGION: Region(observed=count, background=count, luminosity_ifb=luminosity)
            }
            self.dataset = Dataset(
                experiment=self.experiment or self.name,
                energy=checks.positive("collision_energy", self.collision_energy),
                luminosity_ifb=luminosity,
                proposed=True,
            )

    def visible(self, reco: Reconstruction, llps: Table) -> Mapping[str, ArrayLike]:
        """Return each particle's chance to pass each cut, by name, if it decays inside.

        `llps` is ``reco.truth.long_lived``. The decays there lie anywhere and the events are turned
        afterwards, so use neither where a particle decays nor its azimuth.
        """
        if not self.min_tracks:
            return {}
        products = llps.products
        n_tracks = products.count(products.is_charged & (products.p > self.min_momentum))
        above = f" above {self.min_momentum:g} GeV" if self.min_momentum else ""
        return {f"{self.min_tracks} or more tracks{above}": n_tracks >= self.min_tracks}

    def select(self, reco: Reconstruction, flow: Flow) -> Mapping[str, Flow]:
        """Refuse, as the chance of a decay inside takes the lifetime, which only a run knows."""
        raise InputError(f"{self.name} has no select; run it with recast or scan")

    def notes(self, ctau: Mapping[int, float]) -> list[str]:
        """State the luminosity, the background and the efficiency that are assumed."""
        background = (
            f"{self.background:g} background events" if self.background else "no background"
        )
        return [
            f"{self.name} assumes {self.luminosity_ifb:g}/fb, {background}, and that "
            f"{self.efficiency:.0%} of the decays which pass its cuts are reconstructed."
        ]
