"""CODEX-b, behind a shield beside LHCb."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

from llpsfs.analyses import Box, FarDetector

HERE = Path(__file__).parent


class CodexB(FarDetector):
    """The box as SensCalc has it. The threshold of its tracks is our assumption."""

    name = "codexb"
    title = "CODEX-b, the baseline cube of 10 m"
    experiment = "CODEX-b"
    volume = Box(x=(26_000, 36_000), y=(-7000, 3000), z=(5000, 15_000))
    luminosity_ifb = 300
    efficiency = 0.62
    min_momentum = 0.6
    map_origin = "fitted"
    references = HERE / "codexb.bib"
    benchmarks = HERE / "benchmarks" / "codexb.toml"
    fast_bias = 0.0

    def notes(self, ctau: Mapping[int, float]) -> list[str]:
        return [
            *super().notes(ctau),
            "The default efficiency of CODEX-b is fitted to its published reach, for Higgs decays "
            "to scalars of 15 GeV, so it is approximate for other decays and boosts.",
        ]
