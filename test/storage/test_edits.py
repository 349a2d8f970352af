"""An edit of the file, a save that was not loaded, and a folder that takes no files."""

import errno
import os
from dataclasses import replace

import numpy as np
import pytest

from netlqr_ros import Controller, InputError, LearningWarning, NetlqrError
from netlqr_ros.room.feedback.arx import POWER
from netlqr_ros.room.planning.model.identification import prediction_errors
from netlqr_ros.room.spec import DU, STATES
from netlqr_ros.storage.folder import RunFolder
from netlqr_ros.storage.room_recorder import room_recorders
from netlqr_ros.storage.room_snapshot import RoomStates

from lab import controller, heaters
from rooms import MONDAY, Bench, room_setup
from support import ROOT, contents, repeat

RELEASE = ROOT / "test/data/release_c66ad23"


def in_watts(agent, learned, units):
    """Return the gain and the ARX model, with each move of power in W."""
    K = learned.unit * learned.policy.K.reshape(-1, STATES)
    K[:, DU:] /= np.array(units)[agent.spec.members, None]
    arx, unit = learned.arx, learned.unit
    b = [arx.theta[POWER], arx.b_std, learned.policy.rise]
    moves = [arx.gram[POWER - 1, -1], arx.slot_sums[:, DU].sum(), *learned.policy.by_load]
    return np.concatenate([K, np.divide(b, unit), np.multiply(moves, unit)], axis=None)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("factors", "written_by"), [((0, 2), "release"), ((0, 0.6), "us"), repeat((-1.5, 1), "us")]
)
def test_another_power_leaves_each_watt_its_effect(factors, written_by, tmp_path):
    before, folder = Controller.from_file(RELEASE / "inputs/thermal.yaml"), RELEASE / "runs/program"
    before.load(folder)
    if written_by == "us":
        before.save(folder := tmp_path)
    settings = before._setup.settings
    hall = settings.rooms["hall"]
    hall = replace(hall, power=tuple(factor * hall.full for factor in factors))
    settings = replace(settings, rooms=settings.rooms | {"hall": hall})
    after = Controller(replace(before._setup, settings=settings))
    after.load(folder)
    units = [[a.spec.limits.full / 10 for a in c._agents] for c in (before, after)]
    for old, new in zip(before._agents, after._agents, strict=True):
        if written_by == "release" and new.spec.name != "hall":
            continue  # Its file does not tell the hall's power.
        for parts in ((old.learner.learned, new.learner.learned), (old.shelved, new.shelved)):
            assert parts[1].unit == new.spec.limits.full / 10
            assert np.allclose(in_watts(new, parts[1], units[1]), in_watts(old, parts[0], units[0]))
        filters = old.planner.filter, new.planner.filter
        errors = [prediction_errors(each.model, each.hours) for each in filters]
        settled = slice(len(errors[0]) // 2, None)  # Both start from a usual share of full power.
        assert np.abs(errors[1] - errors[0])[settled].max() < 0.02


@pytest.mark.long
@pytest.mark.parametrize("power", [(0, 6000), (0, 1200), (-5000, 2000)])
def test_a_room_stays_at_its_set_point_through_a_change_of_power(power, tmp_path):
    bench = Bench(room_setup())
    bench.run(8)
    bench.controller.save(tmp_path)
    bench.controller = Controller(room_setup(room={"power": power}))
    bench.controller.load(tmp_path)
    assert np.abs(bench.run(2)[1] - 21).max() < 0.3


def learner(names="a", **settings):
    c = Controller(room_setup(names, planner=False, **settings))
    c.step(MONDAY, dict.fromkeys(names, 10.0))
    return c


def kept(folder):
    return {path.read_bytes() for path in folder.rglob("*.unused-*")}


@pytest.mark.parametrize("most", [2000, 50])
def test_a_quick_restart_goes_on_from_the_last_power_within_the_new_limits(most, tmp_path):
    before = learner(room={"safe_power": 500})
    before.save(tmp_path)
    after = Controller(room_setup(planner=False, room={"power": (0, most)}))
    after.load(tmp_path)
    watts = after.step(MONDAY + 900, {"a": 19.0})["a"]
    assert watts == pytest.approx(min(before._agents[0].power, most))


@pytest.mark.parametrize("why", ["never loaded", "another period", "saved since by another"])
def test_a_save_keeps_the_learning_that_it_has_not_loaded(why, tmp_path):
    other = learner(period=600 if why == "another period" else 900, seed=1)
    if why == "saved since by another":
        other.save(tmp_path)
        (first := learner()).load(tmp_path)
        first.step(MONDAY + 900, {"a": 11.0})
    else:
        first = learner()
    first.save(tmp_path)
    learned = (tmp_path / "state/a.npz").read_bytes()
    assert not kept(tmp_path)
    if why == "another period":
        with pytest.raises(InputError, match="period of 900 s"):
            other.load(tmp_path)
    with pytest.warns(LearningWarning, match="held learning that was not loaded"):
        other.save(tmp_path)
    other.save(tmp_path)
    assert kept(tmp_path) == {learned}


def test_a_network_controller_keeps_another_s_file(tmp_path):
    net = controller(heaters())
    net.save(tmp_path)
    type(net).load(tmp_path).save(tmp_path)
    first = (tmp_path / "network.npz").read_bytes()
    assert not kept(tmp_path)
    with pytest.warns(LearningWarning, match="has not loaded"):
        controller(heaters(), seed=1).save(tmp_path)
    assert kept(tmp_path) == {first}


def test_a_room_that_was_renamed_is_named(tmp_path):
    learner("ab").save(tmp_path)
    with pytest.raises(InputError, match="holds no room of this file, only a, b"):
        learner("xy").load(tmp_path)
    with pytest.warns(LearningWarning, match=r'room "x": .* has that of b,'):
        learner("ax").load(tmp_path)
    with RoomStates(tmp_path, "building") as state:
        a, x = room_recorders(room_setup("ax"), [0, 1], state, 0.0, None)
    assert a.notes == [] and "has that of b," in x.notes[0]


@pytest.fixture
def read_only(monkeypatch):
    """A switch that makes the disk read-only, as far as the run folder needs it."""

    def refuse(*_, **__):
        raise OSError(errno.EROFS, os.strerror(errno.EROFS))

    def switch(on):
        monkeypatch.undo()
        for name in ("tempfile.TemporaryFile", "pathlib.Path.replace") if on else ():
            monkeypatch.setattr(name, refuse)

    return switch


@pytest.mark.parametrize("period", [900, 600])
def test_a_building_starts_on_a_read_only_folder_and_saves_when_it_can(period, tmp_path, read_only):
    learner().save(tmp_path)
    before = contents(tmp_path / "state")
    learned = (tmp_path / "state/a.npz").read_bytes()
    read_only(True)
    RunFolder(tmp_path, "ros", needed=False)
    with RoomStates(tmp_path, "building") as state:
        (room,) = room_recorders(room_setup(period=period), [0], state, 0.0, None)
        assert room.resumed == (period == 900)
        assert room.trouble.endswith("state: cannot be written: Read-only file system")
        room.save()
        assert room.trouble and contents(tmp_path / "state") == before
        read_only(False)
        room.save()
        assert not room.trouble and state.read("a")[0].origin == "building"
    assert kept(tmp_path) == (set() if room.resumed else {learned})


def test_a_simulation_needs_its_folder_and_a_program_is_told(tmp_path, read_only):
    c = learner()
    read_only(True)
    with pytest.raises(InputError, match="Read-only"):
        RoomStates(tmp_path, "simulation").claim("a")
    with pytest.raises(NetlqrError, match="Read-only"):
        c.save(tmp_path)
    assert "the last save failed" in c.warnings["a"]
    read_only(False)
    c.save(tmp_path)
    assert "save" not in str(c.warnings)
