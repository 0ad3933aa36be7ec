"""What looks wrong with the new particles of a sample."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator

from llpsfs._caveats import Caveat
from llpsfs.events import pdg
from llpsfs.events.census import Census
from llpsfs.events.names import describe

_LOST_LIFETIMES = {
    "lhe": "Les Houches files hold lifetimes only if the generator is asked to write them "
    "(time_of_flight, or the like).",
    "madgraph": "MadGraph discards lifetimes unless time_of_flight is 0 or more in run_card.dat.",
}


def displacement_warnings(census: Census) -> list[Caveat]:
    """Point out a sample in which nothing new decays away from the collision, with the cause."""
    if census.long_lived or not census.n_events:
        return []
    stable = [code for code, x in census.species.items() if x.n_final and x.n_final >= x.n_decays]
    prompt = [code for code, x in census.species.items() if x.n_decays > x.n_final]
    sentences = [
        f"None of the {census.n_events:,} events has a new particle with a displaced decay."
    ]
    if prompt:
        sentences.append(f"Decaying at the collision point: {_listed(prompt)}.")
    if stable:
        sentences.append(f"Never decaying: {_listed(stable)}.")
    if prompt and census.facts.drops_lifetimes:
        sentences.append(_LOST_LIFETIMES[census.facts.drops_lifetimes])
    if census.species:
        sentences.append("scan_lifetime (llpsfs scan) can give this sample any lifetime.")
    else:
        sentences.append("All their codes are those of the Standard Model.")
    return [Caveat("nothing displaced", "", " ".join(sentences))]


def species_warnings(census: Census, invisible: Collection[int]) -> Iterator[Caveat]:
    """Point out particles that the detector would get wrong."""
    for code, flights in census.species.items():
        if 2 * flights.n_unbalanced > flights.n_checked:
            taken = "charged, and leave a track" if flights.n_charged else "neutral"
            message = (
                f"Particles with code {describe(code)} count as {taken}, but their products have "
                f"another net charge. If the record is whole, declare theirs, as in "
                f"charges={{{code}: {int(not flights.n_charged)}}} or "
                f"--charge {code}={int(not flights.n_charged)}."
            )
            yield Caveat("wrong charge", str(code), message)
        if flights.n_bare > flights.n_r_hadrons:
            message = (
                f"Coloured particles with code {describe(code)} fly without forming hadrons, so "
                "their tracks and jets are wrong. Shower with RHadrons:allow = on, and for other "
                "codes than the stop's, sbottom's and gluino's also RHadrons:idStop or the like."
            )
            yield Caveat("bare colour", str(code), message)
        flies = flights.n_final or code in census.long_lived
        if code in invisible and flights.n_charged and flies:
            message = (
                f"Particles with code {describe(code)} are charged, but declared invisible, so "
                "they leave no track."
            )
            yield Caveat("invisible charge", str(code), message)


def neutral_warnings(census: Census, invisible: Collection[int], *, are_seen: bool) -> list[Caveat]:
    """Point out stable neutral particles that are not declared invisible."""
    found = []
    visible = {
        abs(code): None
        for code in census.stable_neutrals
        if code not in invisible and not pdg.is_r_hadron(code)
        if census.species[abs(code)].is_left_undecayed
    }
    for code in visible:
        count = census.stable_neutrals.get(code, 0) + census.stable_neutrals.get(-code, 0)
        fate = (
            "count as visible, so they enter jets and cones. If they escape unseen"
            if are_seen
            else "are taken to escape unseen. If they were not meant to decay"
        )
        message = (
            f"{count:,} stable neutral particles with code {describe(code)} {fate}, "
            f"pass invisible=[{code}] or --invisible={code}."
        )
        found.append(
            Caveat("visible neutral" if are_seen else "unseen neutral", str(code), message)
        )
    return found


def _listed(codes: Iterable[int]) -> str:
    return ", ".join(map(describe, codes))
