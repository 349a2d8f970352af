"""Tells from the words of a name, less those of its room, which quantity it is."""

import itertools

from netlqr_ros.logs import words
from netlqr_ros.logs.settings import JOULES, SECONDS, TEMPERATURE_UNITS

Words = tuple[str, ...]
_NUMBERED = words.STAGE | {"heat", "cool", "htg", "clg"}
_PLAINLY = {"temperature": ("indoor", "temp"), "outdoor": ("temp",), "power": ("power",)}


def unknown(parts: Words) -> list[str]:
    """Return the words that say nothing that is understood."""
    if parts[:1] == ("column",):
        return []
    parts = parts[:-1] if words.unit_in(parts) in SECONDS else parts
    return [
        word
        for before, word in itertools.pairwise(("", *parts))
        if not (word in words.KNOWN or word in words.UNITS or word == words.FOREIGN)
        and not (word.isdigit() and before in _NUMBERED)
    ]


def symbol_in(parts: Words) -> tuple[Words, Words]:
    """Return what a name such as `Ti` or `P_h [kW]` may stand for, and the name in plain words."""
    for size in (2, 1):
        meant, rest = words.SYMBOLS.get("".join(parts[:size]), ()), parts[size:]
        if meant and all(word.isdigit() for word in unknown(rest)):
            return meant, (*_PLAINLY[meant[0]], *rest)
    return (), parts


def quantity_of(
    parts: Words, unit: str | None, in_room: bool, whole_file: bool = False
) -> tuple[str | None, str]:
    """Return the quantity that words name, "other" for one of no use, or None; and its form."""
    has = _spelled_out(parts)
    warmth = bool(has & words.TEMPERATURE) or unit in TEMPERATURE_UNITS
    driven = bool(has & (words.POWER | words.ENERGY | words.VALVE | words.RUN_TIME))
    heater = bool(has & (words.HEATER | words.COOLING))
    if _is_other(has, unit, warmth, driven or heater, whole_file):
        return "other", ""
    outdoors = has & words.OUTDOOR or (has & words.OUTDOOR_IF_ALONE and not in_room)
    if outdoors and not (whole_file and in_room):
        plain = warmth or whole_file or not unknown(parts)
        usable = plain and not driven and unit in (None, *TEMPERATURE_UNITS)
        return "outdoor" if usable else "other", ""
    if warmth and (driven or (heater and "hvac" not in has)):
        # A radiator's temperature is not its room's. A file of both says nothing about a column.
        return (None if driven else "temperature") if whole_file else "other", ""
    if warmth:
        return "temperature", ""
    if not (driven or unit or heater) or (whole_file and not driven and unknown(parts)):
        return None, ""
    if unit in ("percent", *SECONDS) and not (driven or heater):
        return None, ""
    return "cooling" if has & words.COOLING else "power", _form(has, unit)


def _spelled_out(parts: Words) -> set[str]:
    """A letter is a quantity only among words that are understood: `DA-T` is no temperature."""
    has = set(parts)
    if "time" in has and has & (words.HEATER | words.COOLING | {"run"}):
        has.add("runtime")
    # In `AHU2 ZN-T` it is the word before it that vouches for it.
    vouched = [b for a, b in itertools.pairwise(parts) if a in words.ROOM | words.OUTDOOR]
    letters = has if all(word.isdigit() for word in unknown(parts)) else vouched
    return has | {words.LETTERS[word] for word in letters if word in words.LETTERS}


def _is_other(has: set[str], unit: str | None, warmth: bool, heats: bool, whole_file: bool) -> bool:
    other = has & words.OTHER
    if whole_file:
        other -= {"min", "status"}
    if heats and unit == "min":
        other -= {"min"}
    if has & words.VALVE:
        other -= {"rh"}  # Reheat, and not humidity.
    if heats and "ideal" in has:
        other -= {"supply"}  # The air of EnergyPlus's ideal loads.
    if has & {"milliwatt", "milliwatth"} or (warmth and has & words.DUCT):
        return True
    return bool(other or (has & {"vav", words.FOREIGN} and not (warmth or heats)))


def _form(has: set[str], unit: str | None) -> str:
    if words.FOREIGN in has:
        return "foreign"
    if unit in SECONDS or has & words.RUN_TIME:
        return "run time"
    if has & words.VALVE or (has & words.OUTPUT and has & {"htg", "clg", "rht", "reheat"}):
        return "valve"
    return "energy" if has & words.ENERGY or unit in JOULES else ""
