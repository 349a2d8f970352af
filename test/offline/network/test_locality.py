"""No agent uses data from beyond its reach."""

import numpy as np
import pytest

from netlqr_ros.lq.adaptive.by_model import Effort
from netlqr_ros.offline.network.round import Round

from lab import controller, heaters, record

SIZE = 16


def test_an_input_depends_on_the_readings_within_kappa_and_on_no_others():
    rig, changed = heaters(7), []
    y, u = record(rig, 400)
    for push in (0.0, 1.0):
        net = controller(rig)
        net.fit(y, u)
        net.step(y[8])
        # Agent 5's reading is lost, and its prediction must be local too.
        changed.append(net.step(y[9] + [0, 0, push, 0, 0, np.nan, 0]))
    assert np.flatnonzero(np.subtract(*changed)).tolist() == [1, 2, 3]


@pytest.mark.parametrize("critic", ["model", "lstdq"])
def test_each_message_comes_from_within_reach(critic, monkeypatch):
    rig, reply, farthest = heaters(9), Round._reply, {}

    def watched(self, i):
        heard = reply(self, i)
        for j, share in enumerate(self._sent):
            if heard and any(share.matrix is each for each in heard):
                farthest[share.channel] = max(farthest.get(share.channel, 0), abs(i - j))
        return heard

    monkeypatch.setattr(Round, "_reply", watched)
    controller(rig, critic=critic).fit(*record(rig, 400))
    expected = {"samples": 2, "orders": 2, "signals": 3, "model": 3, "gain": 3}
    assert farthest == expected | ({"q": 1} if critic == "lstdq" else {})


def test_a_round_of_one_update_is_the_same_whatever_happens_far_away():
    rig = heaters(SIZE)
    y, u = record(rig, 400)
    log = np.hstack([y, np.roll(u, 1, axis=0)])
    other = log.copy()
    other[:, [0, SIZE]] = np.random.default_rng(0).normal(size=(400, 2))
    rounds = [Round.of(controller(rig)._agents, each, Effort(1, 0)) for each in (log, other)]
    for each in rounds:
        each.advance()
    pairs = list(zip(*(each.proposals for each in rounds), strict=True))
    same_model = [np.array_equal(a.model.rows, b.model.rows) for a, b in pairs]
    same_gain = [np.array_equal(a.gain, b.gain) for a, b in pairs]
    assert not any(same_gain[:3])
    assert all(same_model[7:])
    assert all(same_gain[13:])
    assert pairs[-1][0].gain.min() < -2
