"""The page on learning from a log, followed by someone whose rooms have already run in shadow."""

import re
import shlex
import signal

import pytest

from netlqr_ros.storage.room_snapshot import RoomStates

from support import ROOT, read_gain

GUIDE = (ROOT / "docs/how-to/learn-from-a-log.md").read_text("utf-8")


def command(pattern):
    return shlex.split(re.search(rf"^netlqr ({pattern})$", GUIDE, re.MULTILINE)[1])


@pytest.mark.long
def test_the_shadow_run_does_not_keep_the_rooms_from_the_log(processes, domain, tmp_path):
    def run(words):
        process = processes.netlqr(*words)
        process.wait_for("rooms: 2 shadow")
        process.send_signal(signal.SIGINT)
        return process.finish()

    text = re.search(r"file=flat.yaml\n(.*?)```", GUIDE, re.DOTALL)[1]
    (tmp_path / "flat.yaml").write_text(text)
    learned = processes.call(*command("learn flat.yaml --out .*"))
    assert "every room: starts from nothing" in learned
    (tmp_path / "flat.yaml").write_text(re.sub("plant:.*", "", text))
    again = command("run flat.yaml .* --start-from .*")
    assert "[room_hall]: starts from nothing" in run(again[: again.index("--start-from")])
    fits = processes.call(*command("learn flat.yaml --log .*"))
    rooms = fits.count("  learned\n")

    assert run(again).count("starts from runs/from-log") == rooms > 0
    assert (read_gain(tmp_path / "runs/home") == read_gain(tmp_path / "runs/from-log")).all()
    assert RoomStates(tmp_path / "runs/home", "building").read("hall")[0].mode == "shadow"
    assert run(again).count("its own state in runs/home, not from runs/from-log") == rooms
