from pathlib import Path

import pytest

from netlqr_ros import InputError
from netlqr_ros.building.agents.file import AgentFile
from netlqr_ros.building.file import Building, read_file
from netlqr_ros.settings.reader import Document
from netlqr_ros.shipped import building_file

from support import ROOT, read_summary


@pytest.mark.parametrize("file", sorted(ROOT.glob("config/*.yaml")), ids=lambda file: file.stem)
def test_each_shipped_file_opens_by_its_name_from_any_folder(file, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / file.stem).mkdir()  # As --out would leave it.
    for name in (file.stem, file.name, f"config/{file.name}"):
        assert building_file(Path(name)).samefile(file)
        assert "the shipped" in capsys.readouterr().err
    document = Document(building_file(Path(file.stem)))
    assert read_file(document, AgentFile if document.has("agents") else Building, None).period > 0


def test_a_file_of_one_s_own_wins_and_other_folders_are_not_second_guessed(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("house.yaml").touch()
    Path("office.yaml").symlink_to("lost.yaml")
    for name in ("house.yaml", "office.yaml", "mine/demo.yaml", tmp_path / "demo.yaml"):
        assert building_file(Path(name)) == Path(name)
    with pytest.raises(InputError, match=r"dmeo: cannot be read.*demo, house"):
        building_file(Path("dmeo"))


def test_a_shipped_file_finds_its_system_file(processes, tmp_path):
    processes.netlqr("learn", "platoon", "--out", "out").finish()
    assert read_summary(tmp_path / "out")["cost_gap"] < 0.01
