"""The wino samples behind the validation of CMS-EXO-19-010. Run this to generate them all."""

from __future__ import annotations

from pathlib import Path

from samples import sample

#: By mass in GeV: the generated c tau in mm, and the number of events, of each sample.
SAMPLES = {
    100: {1000: 12_000},
    200: {1000: 12_000},
    300: {1000: 40_000},
    400: {1000: 14_000},
    500: {1000: 20_000},
    700: {50: 20_000, 500: 8000, 5000: 10_000, 50_000: 14_000},
    900: {1000: 10_000},
}


def winos(mass: int) -> dict[int, Path]:
    """Return the stores of one mass, by generated c tau. Every sample has a seed of its own."""
    return {
        ctau: sample("wino", mass=mass, ctau=ctau, events=events, seed=mass + ctau)
        for ctau, events in SAMPLES[mass].items()
    }


if __name__ == "__main__":
    for mass in SAMPLES:
        print(*winos(mass).values(), sep="\n", flush=True)
