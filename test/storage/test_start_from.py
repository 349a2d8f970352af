import shutil

import numpy as np
import pytest

from netlqr_ros import Controller, InputError
from netlqr_ros.errors import PassingError
from netlqr_ros.live.mode import Mode
from netlqr_ros.storage.room_recorder import room_recorders
from netlqr_ros.storage.room_snapshot import RoomStates

from rooms import Bench, room_setup


@pytest.fixture(scope="module")
def learned():
    bench = Bench(room_setup("abc"))
    bench.controller.set_mode("off", "c")
    bench.run(0.6)
    return bench.controller


@pytest.fixture
def given(learned, tmp_path):
    """A folder in which a and b have learned, and c has not."""
    learned.save(tmp_path / "given")
    return learned


def start(tmp_path, setup, folder="given"):
    with RoomStates(tmp_path / "own", "building") as state:
        rooms = range(len(setup.names))
        return room_recorders(setup, rooms, state, 0.0, folder and tmp_path / folder)


def test_a_room_that_has_learned_nothing_takes_the_folder_and_keeps_the_rest(given, tmp_path):
    setup = room_setup("abc")
    a, b, c = before = start(tmp_path, setup, None)
    assert a.source == "nothing"
    a.agent.set_mode(Mode.HOLD, 0.0)
    a.agent.setpoints.set_override(17.0)
    a.requests.append("key")
    b.agent.learner.learned.age = 1
    for room in before:
        room.save()

    a, b, c = start(tmp_path, setup)
    assert a.source == str(tmp_path / "given")
    assert np.array_equal(a.agent.gain, given._agents[0].gain)
    assert (a.agent.mode, a.agent.setpoints.override[0], list(a.requests)) == ("hold", 17, ["key"])
    assert b.agent.learner.learned.age == 1
    assert b.source.startswith("its own state")
    assert b.source.endswith("given: what it has learned is kept")
    assert c.source.endswith("given holds no learning for it")


def test_a_folder_that_has_gone_stops_only_a_building_that_has_learned_nothing(given, tmp_path):
    setup = room_setup("abc")
    with pytest.raises(InputError, match="typo holds no learned state"):
        start(tmp_path, setup, "typo")
    assert not (tmp_path / "own").exists()
    with pytest.raises(InputError, match="period of 900 s, not 600 s"):
        start(tmp_path, room_setup("abc", period=600))
    for room in start(tmp_path, setup):
        room.save()
    shutil.rmtree(tmp_path / "given")
    a, _, c = start(tmp_path, setup)
    assert np.array_equal(a.agent.gain, given._agents[0].gain)
    assert (a.notes, c.notes) == ([], [f"{tmp_path / 'given'} holds no learned state"])


def test_a_folder_that_cannot_be_read_now_is_not_taken_for_an_empty_one(given, tmp_path):
    for path in tmp_path.glob("given/state/b.*"):
        path.unlink()
        path.symlink_to("/proc/self/mem")  # Its first page gives EIO.
    with pytest.raises(PassingError, match=r"b\.npz: cannot be read: Input/output error"):
        start(tmp_path, room_setup("abc"))
    again = Controller(room_setup("abc"))
    with pytest.raises(PassingError):
        again.load(tmp_path / "given")
    assert again._agents[0].learner.learned.age == 0
