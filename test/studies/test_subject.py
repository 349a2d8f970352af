"""What `netlqr compare` makes of a real file, and of a run folder."""

from dataclasses import replace

import numpy as np
import pytest

from netlqr_ros.building.load import load_room
from netlqr_ros.errors import InputError
from netlqr_ros.room.planning.model.greybox import GreyBoxModel
from netlqr_ros.room.planning.model.physics import P
from netlqr_ros.storage.room_snapshot import RoomStates, Snapshot
from netlqr_ros.studies.compare.subject import subject

from support import ROOT, write_file


def test_a_real_file_gets_a_plant_and_each_assumption_is_named():
    found = subject(load_room(ROOT / "config" / "mqtt_house.yaml").settings)
    settings, said = found.setup.settings, " ".join(found.assumptions)
    assert (settings.period, settings.wires()) == (900, [])
    assert list(settings.plant.overrides) == ["living room", "kitchen"]
    for words in ("January", "900 s, in place of 0.25 s", "no bus", '"home_assistant"', "relay"):
        assert words in said


@pytest.mark.slow
def test_the_command_leads_with_money_energy_and_comfort(tmp_path, processes):
    broker = {"type": "mqtt", "host": "127.0.0.1", "username": "me", "password_env": "NOT_SET"}
    heaters = {"r": {"type": "thermostat", "actuator": broker | {"topic": "t"}}}
    rooms = {"a": {"power": [0, 2000], "source": "boiler", "heaters": heaters}}
    real = {"mode": "shadow", "sources": {"boiler": {}}, "tariff": {"price": 2}}
    output = processes.call("compare", write_file(tmp_path, rooms=rooms, **real), "--days", 0.125)
    text = output[output.index("1 room, scored") :]
    money, energy, comfort = (line.split() for line in text.splitlines()[3:6])
    assert [money[0], energy[0], comfort[0]] == ["money", "energy", "comfort"]
    assert float(money[1]) == pytest.approx(2 * float(energy[1]), abs=0.11)
    assert 0.7 < float(energy[1]) < 3 and float(comfort[1]) < 1
    assert 'in place of "shadow"' in text


@pytest.mark.slow
def test_a_run_folder_gives_rooms_that_obey_their_models(tmp_path):
    setup = load_room(write_file(tmp_path, rooms={"a": {"power": [0, 2000]}}))
    saved = Snapshot.of(setup.agent(0, 0.0), setup, "program", 0.0)

    def save(snapshot):
        with RoomStates(tmp_path / "run", "program") as state:
            state.claim(["a"])
            state.save(snapshot)

    save(saved)
    with pytest.raises(InputError, match="no room has learned a model there"):
        subject(setup.settings, folder=tmp_path / "run")
    parameters = GreyBoxModel.blank(0).parameters.copy()
    parameters[[P.LOSS, P.LEAK, P.MASS_LOSS_SHARE]] = np.log(1 / 30), 0, -15
    parameters[[P.AIR_CAPACITY, P.MASS_CAPACITY]] = np.log(0.01)
    record = np.array([[900.0 * k, 15, 0.5, 0, 0, 1] for k in range(96)])
    save(
        replace(
            saved, physical=replace(saved.physical, parameters=parameters, record=record, age=96)
        )
    )
    found = subject(setup.settings, 1, tmp_path / "run")
    assert "flatters the planner" in found.assumptions[0]
    assert found.agents()[0].planner.filter.days == 1
    low, high = found.setup.simulate(), found.setup.simulate()
    for _ in range(48):
        low.step(np.array([1000.0]))
        high.step(np.array([1200.0]))
    assert high.temperatures - low.temperatures == pytest.approx([30 * 200 / 2000], abs=0.01)
    assert low.temperatures - low.outdoor == pytest.approx([15], abs=1)
