"""Tries other readings of logs that were refused, or from which a room could not be learned."""

import math
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import PurePath

from netlqr_ros.errors import InputError
from netlqr_ros.formatting import first_few
from netlqr_ros.logs.cure import Survey
from netlqr_ros.logs.read import Log, Refusal
from netlqr_ros.logs.scoring import Meaning
from netlqr_ros.logs.settings import LogSettings, Proposals

PATIENCE = 60.0  # The seconds after which no further reading is begun.
_ROUNDS = 5  # Settling a doubt may show the next: the dates, the times, the columns, their units.
_BETTER = 0.85  # The share of its error that moving a power in time may leave. More may be chance.
_RUNNERS_UP = 3  # How many unused columns are tried in the place of one that is used.


@dataclass(frozen=True)
class Verdict:
    """What became of the rooms under one reading."""

    learned: Mapping[str, bool]  # For each room that was learned, whether it has a gain too.
    errors: Mapping[str, float]  # The held-out error in K of each room that could be fitted.
    suspect: Mapping[str, bool]
    """The rooms that another reading may help, and whether their power seems to be in kW."""

    def gains(self, before: "Verdict", moved: bool = False) -> list[str]:
        """Return the rooms that do better than `before`, unless another is lost.

        One of many readings may pass by chance. So a room that could be fitted before must now
        have a gain, and a clearly smaller error if its power was only `moved` in time.
        """
        if not self.learned.keys() >= before.learned.keys():
            return []
        old = before.errors
        return [
            room
            for room, in_full in self.learned.items()
            if (in_full or room not in old) and not before.learned.get(room)
            if not moved or self.errors[room] < _BETTER * old.get(room, math.inf)
        ]


@dataclass(frozen=True)
class _Reading:
    settings: LogSettings
    survey: Survey
    verdict: Verdict


class Retry:
    """Searches for the `log` section under which the most rooms are learned."""

    def __init__(self, read: Callable[[LogSettings], Log], judge: Callable[[Log], Verdict]) -> None:
        self._read, self._judge = read, judge
        self._deadline = math.inf

    def after_refusal(self, refusal: Refusal) -> str:
        """Return the refusal's message, with a section that was tried if one reads the logs."""
        amended = _settled(refusal)
        first = self._try(amended) if amended != refusal.survey.settings else None
        if not first:
            return str(refusal)
        return f"{refusal.doubts}\n\n{_advice(self._improve(first), Verdict({}, {}, {}))}"

    def after_decline(self, survey: Survey, verdict: Verdict) -> str:
        """Return a section under which more rooms are learned, or an empty text."""
        best = self._improve(_Reading(survey.settings, survey, verdict))
        return _advice(best, verdict) if best.verdict.gains(verdict) else ""

    def _improve(self, best: _Reading) -> _Reading:
        """Try each alternative for all declined rooms at once, and keep it for those it helps."""
        for proposals in _alternatives(best.survey, best.verdict.suspect):
            proposals = _for_rooms(proposals, set(best.verdict.suspect))
            moved = any(values.keys() & {"stamp", "timezone"} for values in proposals.values())
            tried = self._try(best.settings.amended(proposals)) if proposals else None
            if tried and (gained := tried.verdict.gains(best.verdict, moved)):
                if (helpful := _for_rooms(proposals, set(gained))) != proposals:
                    tried = self._try(best.settings.amended(helpful))
                if tried and tried.verdict.gains(best.verdict, moved):
                    best = tried
        return best

    def _try(self, settings: LogSettings) -> _Reading | None:
        """Read the logs with `settings`, and with what each refusal of them proposes."""
        self._deadline = min(self._deadline, time.monotonic() + PATIENCE)
        for _ in range(_ROUNDS):
            if time.monotonic() > self._deadline:
                break
            try:
                log = self._read(settings)
            except Refusal as refusal:
                settings = _settled(refusal)
                if settings == refusal.survey.settings:
                    break
            except InputError:
                break
            else:
                assert log.survey
                return _Reading(settings, log.survey, self._judge(log))
        return None


def _settled(refusal: Refusal) -> LogSettings:
    survey = refusal.survey
    guesses = survey.guesses(survey.lacking()) if refusal.complete else {}
    return survey.settings.amended({**guesses, **refusal.proposals})


def _alternatives(survey: Survey, suspect: Mapping[str, bool]) -> Iterator[Proposals]:
    """Yield the settings that are worth a try, the likeliest first."""
    lacking = survey.lacking()
    yield survey.hunches
    yield {("rooms", room, "power"): {"unit": "kW"} for room in suspect if suspect[room]}
    yield (guesses := survey.guesses(lacking))
    powers = [
        ("rooms", r, "power") for r in suspect if not survey.settings.for_column(r, "power").stamp
    ]
    powers = [k for k in powers if k in guesses or all(m.keys != k for m in lacking)]
    yield {**guesses, **{keys: {**guesses.get(keys, {}), "stamp": "end"} for keys in powers}}
    yield from _other_clocks(survey, list(suspect))
    for skip in range(_RUNNERS_UP):
        for quantity in ("power", "temperature"):
            wanted = [Meaning(room, quantity, 0) for room in suspect]
            others = survey.guesses(wanted, skip)
            if any(guesses.get(keys) != values for keys, values in others.items()):
                blank = {"file": None, "unit": None, "full_scale": None}
                yield {**guesses, **{keys: blank | values for keys, values in others.items()}}


def _other_clocks(survey: Survey, rooms: Sequence[str]) -> Iterator[Proposals]:
    """Yield UTC for the files of the powers, and then of the temperatures, where those differ."""
    powers, temperatures = (
        {
            PurePath(seen.file).name
            for seen in survey.columns
            if any(m.room in rooms and m.quantity == quantity for m in seen.meanings)
        }
        for quantity in ("power", "temperature")
    )
    if powers and temperatures and not (powers & temperatures or survey.settings.timezone):
        for files in (powers, temperatures):
            yield {("files", name): {"timezone": "UTC"} for name in sorted(files)}


def _for_rooms(proposals: Proposals, rooms: set[str]) -> Proposals:
    """Return the proposals that concern these rooms, or the log as a whole."""
    kept = {k: v for k, v in proposals.items() if k[:1] != ("rooms",) or k[1] in rooms}
    return kept if rooms else {}


def _advice(reading: _Reading, before: Verdict) -> str:
    errors = reading.verdict.errors
    gains = [
        f'"{room}" (held-out error {errors[room]:.3f} K)' for room in reading.verdict.gains(before)
    ]
    outcome = f"learns {first_few(gains)}" if gains else "reads the log, but learns no room"
    section = reading.survey.report(reading.settings, reading.survey.lacking())
    return f"The section below was tried, and {outcome}.\n{section}"
