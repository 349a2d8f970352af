import copy
import errno
import io
import json
import os
import resource
import signal
import stat
from pathlib import Path

import numpy as np
import pytest

from netlqr_ros import Controller, InputError, LearningWarning
from netlqr_ros.errors import PassingError
from netlqr_ros.report.folder import read_folder
from netlqr_ros.storage.room_recorder import room_recorders
from netlqr_ros.storage.room_snapshot import RoomStates, Snapshot

from rooms import MONDAY, Bench, rms, room_setup
from support import ROOT, contents


@pytest.fixture(scope="module")
def learned():
    bench = Bench(room_setup("abc"))
    bench.run(1.3)
    return bench


@pytest.fixture
def saved(learned, tmp_path):
    """Three rooms that have learned for a while, saved as a real building's."""
    bench = copy.deepcopy(learned)
    bench.controller.set_mode("hold", "b")
    with RoomStates(tmp_path, "building") as state:
        state.claim("abc")
        for agent in bench.controller._agents:
            state.save(Snapshot.of(agent, bench.setup, state.origin, bench.time))
    return bench


def restart(tmp_path, building, origin="building"):
    with RoomStates(tmp_path, origin) as state:
        kept = room_recorders(building, range(len(building.names)), state, 0.0, None)
    return dict(zip(building.names, kept, strict=True))


@pytest.mark.slow
def test_all_that_was_learned_comes_back_with_the_mode(saved, tmp_path):
    kept = restart(tmp_path, saved.setup)
    for name, agent in zip("abc", saved.controller._agents, strict=True):
        before, after = agent.learner.learned, kept[name].agent.learner.learned
        assert np.array_equal(kept[name].agent.gain, agent.gain)
        assert (after.age, after.trial.running) == (before.age, before.trial.running)
        for key, value in vars(before.arx).items():
            assert np.array_equal(getattr(after.arx, key), value)
    assert [kept[name].agent.mode for name in "abc"] == ["learn", "hold", "learn"]


@pytest.mark.parametrize("mode", ["off", "shadow"])  # The file had none, which means shadow.
def test_a_new_mode_in_the_file_wins_over_the_saved_one(saved, tmp_path, mode):
    assert restart(tmp_path, room_setup("abc", mode=mode))["b"].agent.mode == mode


@pytest.mark.slow
def test_adding_and_removing_rooms_keeps_the_learning_of_the_others(saved, tmp_path):
    changed = room_setup("xba")  # The order is new, c is gone, and x takes its place beside b.
    kept, old = restart(tmp_path, changed), saved.controller._agents[1]
    blocks, old_blocks = kept["b"].agent.gain.reshape(3, -1), old.gain.reshape(3, -1)
    assert not blocks[0].any()
    assert np.array_equal(blocks[1:], old_blocks[[1, 0]])
    assert [kept[name].resumed for name in "xba"] == [False, True, True]
    assert (tmp_path / "state/c.npz").exists()
    bench = Bench(changed)
    with pytest.warns(LearningWarning, match="has that of c"):
        bench.controller.load(tmp_path)
    bench.run(2)
    assert rms(np.array(bench.y)[-48:] - 21) < 0.3


@pytest.mark.slow
def test_any_damage_to_one_copy_costs_nothing(saved, tmp_path):
    path, random = tmp_path / "state/a.npz", np.random.default_rng(0)
    whole, state = path.read_bytes(), RoomStates(tmp_path, "building")
    places = [*random.integers(len(whole), size=30), *range(len(whole) - 1500, len(whole), 15)]
    flipped = [whole[:k] + bytes([whole[k] ^ 0x55]) + whole[k + 1 :] for k in places]
    for damaged in [b"", whole[:1000], whole[:-1], bytes(len(whole)), *flipped]:
        path.write_bytes(damaged)
        learned = state.read("a")[0].learned
        assert np.array_equal(learned.arx.slot_sums, saved.agent.learner.learned.arx.slot_sums)


def test_state_that_cannot_be_used_is_kept_aside(saved, tmp_path):
    for path in tmp_path.glob("state/a.*"):
        path.write_bytes(b"junk")
    kept = restart(tmp_path, room_setup("abc", period=600))
    assert "damaged" in kept["a"].notes[0]
    assert "period of 900 s" in kept["b"].notes[0]
    assert not any(recorder.resumed for recorder in kept.values())
    assert len(list(tmp_path.glob("state/*.unused-*"))) == 6


@pytest.fixture
def failing(monkeypatch):
    """How many more times each file, by name, fails to open."""
    left, original = {}, Path.open

    def open_or_fail(path, *arguments, **options):
        if left.get(path.name, 0) > 0:
            left[path.name] -= 1
            raise OSError(errno.EIO, os.strerror(errno.EIO))
        return original(path, *arguments, **options)

    monkeypatch.setattr(Path, "open", open_or_fail)
    monkeypatch.setattr("netlqr_ros.storage.files._PAUSES", (0, 0))
    return left


@pytest.mark.parametrize("first", ["unreadable", "damaged", "missing"])
def test_state_that_cannot_be_read_now_is_left_for_the_next_try(saved, tmp_path, failing, first):
    if first == "damaged":
        (tmp_path / "state/a.npz").write_bytes(b"junk")
    elif first == "missing":
        (tmp_path / "state/a.npz").unlink()
    before = contents(tmp_path / "state")
    failing.update({"a.copy.npz": 999, "a.npz": 999 * (first == "unreadable")})
    for attempt in (
        lambda: restart(tmp_path, saved.setup),
        lambda: Controller(saved.setup).load(tmp_path),
        lambda: read_folder(tmp_path),
    ):
        with pytest.raises(PassingError, match=r"a\.copy\.npz: cannot be read: Input/output") as e:
            attempt()
        assert e.value.exit_code == 1
    assert restart(tmp_path, room_setup("bc"))["b"].resumed
    failing.clear()
    assert contents(tmp_path / "state") == before
    assert np.array_equal(restart(tmp_path, saved.setup)["a"].agent.gain, saved.agent.gain)


def test_the_copy_stands_in_for_an_unreadable_file_unless_it_is_older(saved, tmp_path, failing):
    failing["a.npz"] = 2
    assert RoomStates(tmp_path, "building").read("a")[1] == []
    failing["a.npz"] = 999
    room = restart(tmp_path, saved.setup)["a"]
    assert np.array_equal(room.agent.gain, saved.agent.gain)
    assert room.notes[0].endswith("a.npz: cannot be read: Input/output error; its copy is used")
    os.utime(tmp_path / "state/a.copy.npz", (0, 0))
    with pytest.raises(PassingError):
        restart(tmp_path, saved.setup)
    assert not list(tmp_path.glob("state/*.unused-*"))


def test_a_simulation_does_not_take_a_folder_that_it_cannot_read(saved, tmp_path, failing):
    failing.update({path.name: 999 for path in tmp_path.glob("state/*.npz")})
    with pytest.raises(PassingError):
        restart(tmp_path, room_setup("xy"), "simulation")


def test_running_out_of_open_files_is_no_fault_of_the_input(saved, tmp_path):
    limits, state = resource.getrlimit(resource.RLIMIT_NOFILE), RoomStates(tmp_path, "building")
    resource.setrlimit(resource.RLIMIT_NOFILE, (0, limits[1]))
    try:
        for attempt in (state.check_origin, state.require_state, lambda: state.read("a")):
            with pytest.raises(PassingError, match="Too many open files"):
                attempt()
    finally:
        resource.setrlimit(resource.RLIMIT_NOFILE, limits)


def test_the_folder_is_synced_after_each_rename(saved, tmp_path, monkeypatch):
    synced = []

    def note(descriptor):
        if stat.S_ISDIR(os.fstat(descriptor).st_mode):
            synced.append(len([name for name in os.listdir(descriptor) if name.endswith(".npz")]))

    monkeypatch.setattr(os, "fsync", note)
    restart(tmp_path, room_setup("a", period=600))["a"].save()
    assert synced == [5, 4, 5, 6]


def test_a_newer_format_is_refused_and_left_alone(saved, tmp_path):
    file = io.BytesIO()
    np.savez(file, header=np.frombuffer(json.dumps({"format": 3}).encode(), np.uint8))
    (tmp_path / "state/a.npz").write_bytes(file.getvalue())
    with pytest.raises(InputError, match="has format 3"):
        restart(tmp_path, saved.setup)
    assert (tmp_path / "state/a.npz").read_bytes() == file.getvalue()


@pytest.mark.parametrize("origin", ["simulation", "log"])
def test_what_a_real_building_learned_is_never_replaced(saved, tmp_path, origin):
    with pytest.raises(InputError, match="real building has learned"):
        restart(tmp_path, saved.setup, origin)
    with pytest.raises(InputError, match="real building has learned"):
        restart(tmp_path, room_setup("xy"), origin)


def test_the_demo_does_not_replace_a_real_buildings_summary(saved, processes, tmp_path):
    demo = processes.netlqr("learn", ROOT / "config/demo.yaml", "--out", tmp_path)
    assert "real building has learned" in demo.finish(2)


def test_a_disk_that_takes_nothing_is_reported_and_spoils_nothing(saved, tmp_path):
    recorder = restart(tmp_path, saved.setup)["a"]
    before, limits = (
        (tmp_path / "state/a.npz").read_bytes(),
        resource.getrlimit(resource.RLIMIT_FSIZE),
    )
    handler = signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (10, limits[1]))
    try:
        recorder.record(MONDAY, 0.0)
        recorder.save()
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)
    assert "cannot be written" in recorder.trouble
    assert (tmp_path / "state/a.npz").read_bytes() == before
    recorder.record(MONDAY + 900, 900.0)
    recorder.save()
    assert not recorder.trouble


@pytest.mark.slow
def test_a_program_saves_and_loads(tmp_path):
    bench, again = Bench(room_setup()), Controller(room_setup())
    bench.run(2)
    with pytest.raises(InputError, match="holds no learned state"):
        again.load(tmp_path)
    bench.controller.save(tmp_path)
    again.load(tmp_path)
    assert np.array_equal(again._agents[0].gain, bench.agent.gain)


@pytest.mark.slow
def test_a_spell_of_slow_readings_costs_nothing_even_across_a_restart(tmp_path):
    bench, again = Bench(room_setup()), Controller(room_setup())
    bench.run(3.1)
    bench.run(0.6, sense=lambda t, y: y if t // 900 % 3 == 0 else None)
    assert bench.agent.learner.learned.stride == 3
    bench.controller.save(tmp_path)
    again.load(tmp_path)
    bench.controller = again
    bench.run(0.3)
    assert bench.agent.learner.learned.stride == 1
    assert bench.agent.learner.learned.age > 3 * 96


@pytest.mark.slow
def test_state_of_format_1_still_opens():
    """The folder was written by the first release, and must never be written again."""
    bench = Bench(room_setup("ab"))
    bench.controller.load(ROOT / "test/data/format_1")
    assert bench.agent.learner.learned.age == 8 * 96
    bench.x[2] = 800
    _, y, _ = bench.run(1.5)
    assert rms(y[-96:] - 21) < 0.1


def test_the_planners_model_comes_back_and_follows_a_change_of_neighbours(saved, tmp_path):
    before = saved.controller._agents[1].planner.filter.model
    same = restart(tmp_path, saved.setup)["b"].agent.planner.filter.model
    for key, value in vars(before).items():
        assert np.array_equal(getattr(same, key), value, equal_nan=True), key
    moved = restart(tmp_path, room_setup("cbd"))["b"].agent.planner.filter.model
    assert moved.parameters[:-1].tolist() == np.delete(before.parameters, -2).tolist()
    assert moved.age == before.age > 100
