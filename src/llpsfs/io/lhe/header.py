"""What comes before the events: the cross section, the names of weights and new charges."""

from __future__ import annotations

import html
import re
from dataclasses import dataclass

from llpsfs._errors import InputError
from llpsfs.io.number_lines import parse_lines

#: The init block. Only a real one starts with a number; a comment may also mention the tag.
INIT = re.compile(rb"<init(?:\s[^<>]*+)?>((?:\s|#[^\n<]*+|<!--[^<>]*+>)*+[-+\d][^<]*+)(?=<)")

_INIT_ENTRIES, _ENERGY_A, _ENERGY_B, _STRATEGY, _N_PROCESSES = 10, 2, 3, 8, 9
_PROCESS_ENTRIES = 4
_WEIGHT = re.compile(r"<weight(?:info)?\s([^<>]*+)>([^<]*+)")
_ATTRIBUTE = re.compile(r"""\b(\w++)\s*+=\s*+(?:"([^"]*+)"|'([^']*+)')""")
_VARIED = ("MUR", "MUF", "DYN_SCALE", "ALPSFACT", "PDF")
_QNUMBERS = re.compile(
    r"^[ \t]*+block[ \t]++qnumbers[ \t]++(-?\d{1,10})\b[^\n]*+\n((?:[ \t]*+(?:[\d#][^\n]*+)?\n)*+)",
    re.IGNORECASE | re.MULTILINE,
)
_SETTING = re.compile(r"^([^#=!\n]++)=[ \t]*+(\w++)", re.MULTILINE)
_THREE_CHARGE = re.compile(
    r"^[ \t]*+1[ \t]++([-+]?\d++\.?\d*+(?:[eEdD][-+]?\d{1,2})?)", re.MULTILINE
)


@dataclass(frozen=True)
class RunInfo:
    """The description of a whole file."""

    #: The sum over processes, or 0 if the file states none.
    xsec_pb: float
    #: Whether the mean weight is the cross section in pb.
    weights_are_pb: bool
    #: The declared weights' names, by their ids.
    weight_names: dict[str, str]
    charges: dict[int, float]
    #: In GeV, or 0 if the file states none.
    collision_energy: float
    #: The codes of the beams, which are 0 if the file states none.
    beams: tuple[int, int]
    #: MadGraph's settings, in lower case. None if the file is not MadGraph's.
    run_card: dict[str, str] | None


def run_info(text: bytes, init: re.Match[bytes], source: str) -> RunInfo:
    """Read the text before the first event, in which `INIT` was found."""
    values = parse_lines(init[1]).values
    n_processes = abs(values[_N_PROCESSES]) if len(values) >= _INIT_ENTRIES else float("nan")
    if not len(values) >= _INIT_ENTRIES + _PROCESS_ENTRIES * n_processes:
        line = text.count(b"\n", 0, init.start()) + 1
        raise InputError(f"{source}, line {line}: the init block lacks some of its numbers")
    xsec_pb = values[_INIT_ENTRIES::_PROCESS_ENTRIES][: int(n_processes)].sum()
    header = text.decode(errors="replace")
    first_beam, second_beam = (x if abs(x) < 2**31 else 0 for x in values[:2])
    return RunInfo(
        xsec_pb=float(xsec_pb) if 0 < xsec_pb < float("inf") else 0.0,
        weights_are_pb=abs(values[_STRATEGY]) == 4,
        weight_names=dict(_weight_name(*found) for found in _WEIGHT.findall(header)),
        charges={
            int(code): float(charge[1].lower().replace("d", "e")) / 3
            for code, block in _QNUMBERS.findall(header)
            if (charge := _THREE_CHARGE.search(block))
        },
        collision_energy=2 * float(max(values[_ENERGY_A] * values[_ENERGY_B], 0)) ** 0.5,
        beams=(int(first_beam), int(second_beam)),
        run_card=run_card(header),
    )


def run_card(header: str) -> dict[str, str] | None:
    """Return the settings of MadGraph's run card in a header or a banner, if it has one."""
    card = tagged(header, "MGRunCard")
    return None if card is None else {name: x.strip() for x, name in _SETTING.findall(card.lower())}


def tagged(header: str, tag: str) -> str | None:
    """Return the text inside the first tag of a name."""
    start = re.search(rf"<{tag}(?:\s[^<>]*+)?>", header, re.IGNORECASE)
    stop = start and re.compile(f"</{tag}", re.IGNORECASE).search(header, start.end())
    return header[start.end() : stop.start()] if start and stop else None


def _weight_name(tag: str, description: str) -> tuple[str, str]:
    """Name a weight by what it varies, or else by its id or, if that is a number, its text."""
    attributes = {key.upper(): a or b for key, a, b in _ATTRIBUTE.findall(tag)}
    key = attributes.get("ID", attributes.get("NAME", "")).strip()
    varied = " ".join(f"{name}={attributes[name]}" for name in _VARIED if name in attributes)
    description = " ".join(description.split()) if key.isdigit() else ""
    return key, html.unescape(varied or description or key)
