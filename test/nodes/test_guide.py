"""The guide from its first step to its fifth, with the rooms that step 3 makes real."""

import re
import shlex
import signal

from netlqr_ros.storage.room_snapshot import RoomStates

from support import ROOT, read_gain

GUIDE = (ROOT / "docs/guide.md").read_text("utf-8")


def command(pattern):
    return shlex.split(re.search(rf"^netlqr ({pattern})$", GUIDE, re.MULTILINE)[1])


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
    assert "[room_hall]: starts from nothing" in run(command(r"run flat.yaml --out \S+"))
    fits = processes.call(*command("learn flat.yaml --log .*"))
    rooms = fits.count("  learned\n")

    again = command("run flat.yaml .* --start-from .*")
    assert run(again).count("starts from runs/from-log") == rooms > 0
    assert (read_gain(tmp_path / "runs/home") == read_gain(tmp_path / "runs/from-log")).all()
    assert RoomStates(tmp_path / "runs/home", "building").read("hall")[0].mode == "shadow"
    assert run(again).count("its own state in runs/home, not from runs/from-log") == rooms
