"""The shower settings that a MadGraph run needs, as MadGraph itself would choose them."""

from __future__ import annotations

from llpsfs._caveats import NOTE, Caveat
from llpsfs._errors import InputError
from llpsfs.generator.commands import Card, Command
from llpsfs.generator.model import EventFile

_MLM, _FXFX, _UNLOPS = 1, 3, 4
# The matching scale over xqcut, in MadGraph's pythia8_card.dat.
_QCUT_FACTOR = 1.5
# The subtraction terms of MC@NLO assume this shower (Pythia manual, "aMC@NLO Matching").
_MC_AT_NLO = (
    *(f"{shower}Shower:pTmaxMatch = 1" for shower in ("Space", "Time")),
    *(f"{shower}Shower:MEcorrections = off" for shower in ("Space", "Time")),
    "TimeShower:globalRecoil = on",
    "TimeShower:limitPTmaxGlobal = on",
    "TimeShower:nMaxGlobalRecoil = 1",
    "TimeShower:globalRecoilMode = 2",
    "TimeShower:nMaxGlobalBranch = 1",
    "TimeShower:weightGluonToQuark = 1",
)


def shower_settings(events: EventFile, card: Card) -> tuple[list[str], list[Caveat]]:
    """Return the commands that go before the user's, or refuse a scheme that they leave unset.

    For the MLM scheme, this also takes JetMatching:setMad out of `card`.
    """

    def setting(name: str, default: float = 0.0) -> float:
        try:
            return float(events.run_card.get(name, "").replace("d", "e"))
        except ValueError:
            return default

    scheme, merge, path = setting("ickkw"), card.last("JetMatching:merge"), events.path
    is_decided = merge or any(Command.of(x).name.startswith("merging:do") for x in card.commands)
    is_ckkw_l = max(setting("ktdurham"), setting("ptlund")) > 0 and len(set(events.n_partons)) > 1
    if not is_decided and (scheme in (_FXFX, _UNLOPS) or is_ckkw_l):
        name = "FxFx" if scheme == _FXFX else "UNLOPS" if scheme == _UNLOPS else "CKKW-L"
        raise InputError(
            f"{path}: these events need {name} merging, which llpsfs does not set up. Give the "
            "HepMC file of MadGraph's own shower, or all of Pythia's merging settings as commands"
        )
    if (shower := events.run_card.get("parton_shower", "pythia8").strip("'\"")) != "pythia8":
        raise InputError(
            f"{path}: these NLO events are made for the shower {shower.upper()}, and with Pythia 8 "
            "their first emission would be wrong. Give the file of MadGraph's own shower, or make "
            "them again with parton_shower = PYTHIA8"
        )
    commands = list(_MC_AT_NLO) if "parton_shower" in events.run_card else []
    if merge and not merge.is_on and scheme > 0:
        message = f"{path} is made for jet merging, which is off, so some jets are counted twice."
        return commands, [Caveat("unmatched", path, message)]
    if scheme != _MLM:
        return commands, []
    defaults = {
        "qCut": _QCUT_FACTOR * setting("xqcut"),
        "nJetMax": events.n_partons[1],
        "nQmatch": int(setting("maxjetflavor", 4)),
    }
    chosen = {
        name: x.word if (x := card.last(f"JetMatching:{name}")) else f"{value:g}"
        for name, value in defaults.items()
    }
    # Pythia reads only some versions of the run card, and would then overrule the user's values.
    card.commands[:] = [x for x in card.commands if Command.of(x).name != "jetmatching:setmad"]
    if chosen["qCut"] == "0":
        raise InputError(f"{path}: MLM matching needs xqcut in the run card, or JetMatching:qCut")
    fixed = {"merge": "on", "scheme": 1, "setMad": "off", "coneRadius": 1, "etaJetMax": 1000}
    commands += [f"JetMatching:{name} = {value}" for name, value in (fixed | chosen).items()]
    listed = ", ".join(f"{name} = {value}" for name, value in chosen.items())
    note = f"Jets are matched by the MLM scheme, with {listed}."
    commands.append("Beams:setProductionScalesFromLHEF = on")
    return commands, [Caveat(NOTE, note, note)]
