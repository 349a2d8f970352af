"""What the tests of `NetworkController` share: a linear plant, and learned controllers."""

import copy
from functools import cache

import numpy as np
import yaml

from netlqr_ros import NetworkController

from lab_rigs import RIGS, Rig, chain


def heaters(size=3, leak=0.02, gusts=0.1, noise=0.02, load=0.0, **settings):
    """Linear first-order agents in a row. An input of 1 holds one of them 1 above its rest."""
    eye, links = np.eye(size), chain(size)
    F = -leak * eye - 0.02 * (np.diag(links.sum(axis=1)) - links)
    told = {"adjacency": links, "S": eye, "R": 0.01 * eye, "K0": -0.5 * eye, "exploration": 2.0}
    return Rig(
        told | {"limits": (-50.0, 50.0)} | settings,
        1.0,
        lambda x, u, w: F @ x + 0.02 * (u + load) + w,
        eye,
        np.full(size, gusts),
        np.full(size, noise),
        (np.zeros(size), np.zeros(size)),
    )


def controller(rig, **settings):
    return NetworkController(**rig.settings | settings)


def drive(net, plant, steps):
    """Return the readings and the inputs of some steps."""
    log = [(y := plant.read(), plant.apply(net.step(y))) for _ in range(steps)]
    return [np.array(each) for each in zip(*log, strict=True)]


def record(rig, steps, seed=0):
    """Return the readings and the inputs of a run under K0 with exploration."""
    readings, first = [], rig.first(exploration=True)
    _, u = rig.run(lambda y: readings.append(y) or first(y), steps, seed)
    return np.array(readings), u


def events(net, kind):
    return [each for each in net.trials if each.event == kind]


def learned(name, **settings):
    """Return a rig and a controller of its own that has learned on it. Each worker learns once."""
    rig, net = _learned(name, **settings)
    return rig, copy.deepcopy(net)


@cache
def _learned(name, **settings):
    rig = heaters(**settings) if name == "heaters" else RIGS[name](**settings)
    net = controller(rig, samples=600)
    rig.run(net.step, 600, seed=0)
    return rig, net


def agent_file(folder, size=3, agent=None, **settings):
    """Write the file of some `heaters`, which are named a0, a1 and so on."""
    own = {"S": 1, "R": 0.01, "K0": -0.5, "exploration": 2, "limits": [-50, 50]} | (agent or {})
    agents = {f"a{i}": own | {"neighbours": [f"a{i - 1}"] * (i > 0)} for i in range(size)}
    path = folder / "rig.yaml"
    content = {"format": 1, "period": 0.05, "agents": agents} | settings
    path.write_text(yaml.safe_dump(content, sort_keys=False))
    return path
