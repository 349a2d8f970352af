"""`netlqr learn --log`."""

import dataclasses
from pathlib import Path

import numpy as np

from netlqr_ros.building.load import open_building
from netlqr_ros.building.room import checked_room_setup
from netlqr_ros.errors import InputError, LearningError
from netlqr_ros.formatting import duration
from netlqr_ros.logs.read import Log, Refusal, read_logs
from netlqr_ros.logs.retry import Retry, Verdict
from netlqr_ros.logs.settings import LogSettings
from netlqr_ros.offline.room.from_log import learn_from_log, verdict
from netlqr_ros.storage.folder import RunFolder
from netlqr_ros.storage.room_snapshot import RoomStates, Snapshot
from netlqr_ros.storage.room_summary import Fit, RoomOutcome, rise_seconds, write_room_summary


def main(file: Path, out: Path, seed: int | None, logs: list[Path]) -> int:
    """Fit each room to the logs, say how well that went, and save what a run can start from."""
    with open_building(file, seed) as settings:
        setup = checked_room_setup(settings)

        def read(section: LogSettings) -> Log:
            return read_logs(
                logs,
                power_limits={name: room.power for name, room in setup.rooms.items() if room.power},
                period=settings.period,
                zone=settings.zone,
                settings=section,
            )

        retry = Retry(read, lambda log: verdict(log, learn_from_log(setup, log)[1]))
        try:
            log = read(settings.log)
        except Refusal as refusal:
            raise InputError(retry.after_refusal(refusal)) from None
    print(*log.notes, sep="\n", end="\n\n")
    agents, fits = learn_from_log(setup, log)
    print(_table(setup.names, fits, settings.period), flush=True)
    if cure := _cure(log, verdict(log, fits), retry):
        print(f"\n{cure}", flush=True)
    if all(fit.declined for fit in fits):
        raise LearningError(
            "the log supports a controller for no room, so nothing was written. "
            'In mode "learn", the rooms make the excitation that they need themselves.'
        )
    with RoomStates(out, "log") as state:
        state.claim(setup.names)
        for agent in agents:
            state.save(Snapshot.of(agent, setup, state.origin, float(log.times[-1])))
        outcomes = {
            a.spec.i: RoomOutcome(a.gain, a.learner.learned.trial.events, {}) for a in agents
        }
        by_room = dict(zip(setup.names, map(dataclasses.asdict, fits), strict=True))
        write_room_summary(
            RunFolder(out, "log", logs=logs),
            setup,
            outcomes,
            "finished",
            fits=by_room,
            notes=log.notes,
        )
    print(f"\nTo start from this: netlqr run {file} --out DIR --start-from {out}")
    return 0


def _cure(log: Log, result: Verdict, retry: Retry) -> str:
    """Return the columns and a section to paste, if a room may be declined for how it was read."""
    if not (log.survey and log.survey.columns):
        return ""
    if better := retry.after_decline(log.survey, result):
        return better
    wrong = [room for room, in_kw in result.suspect.items() if in_kw]
    lacking = np.isnan(log.temperature + log.power).all(axis=0).any()
    if result.learned and not (wrong or lacking):
        return ""
    return log.survey.cure({("rooms", room, "power"): {"unit": "kW"} for room in wrong})


def _table(names: tuple[str, ...], fits: list[Fit], period: float) -> str:
    width = max(map(len, (*names, "room")))
    head = f"K per kW in {duration(rise_seconds(period))}"
    lines = [f"{'room':<{width}}   steps  held-out error  with no model  {head}  result"]
    for name, fit in zip(names, fits, strict=True):
        error, change = (
            f"{k:.3f} K" if k is not None else "-" for k in (fit.error_k, fit.change_k)
        )
        rise = "-" if fit.rise_k_per_kw is None else f"{fit.rise_k_per_kw:.3g}"
        figures = f"{fit.samples:>7,} {error:>15} {change:>14}  {rise:>{len(head)}}"
        lines.append(f"{name:<{width}} {figures}  {fit.result}")
    return "\n".join(lines)
