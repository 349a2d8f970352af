"""The rules of the layout that need no linter. `make lint` checks the layers themselves."""

import ast
import graphlib
import sys
from functools import cache
from xml.etree import ElementTree

from support import ROOT


@cache
def imports():
    """Return what each module imports, inside functions and for type checkers too."""
    paths = {
        ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
        for path in (ROOT / "netlqr_ros").rglob("*.py")
    }
    found = {module: set() for module in paths}
    for module, path in paths.items():
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                found[module] |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                names = (f"{node.module}.{alias.name}" for alias in node.names)
                found[module] |= {name if name in paths else node.module for name in names}
    return found


def test_no_module_is_in_a_cycle():
    order = list(graphlib.TopologicalSorter(imports()).static_order())
    assert order.index("netlqr_ros.lq.agent") < order.index("netlqr_ros.offline.lq.loop")


def test_only_the_nodes_and_the_dashboard_import_ros_and_no_agent_sees_the_true_model():
    for_agents = ("live", "lq", "room", "network", "settings", "errors", "units")
    for module, names in imports().items():
        package = module.removeprefix("netlqr_ros.").split(".")[0]
        for name in names:
            assert not name.startswith("rclpy") or package in ("nodes", "gui"), module
            if package in ("live", "lq", "room") and name.startswith("netlqr_ros"):
                assert name.split(".")[1] in for_agents, module


def test_package_xml_has_a_key_for_every_import_that_rosdep_can_install():
    keys = {"paho": "python3-paho-mqtt"}
    no_key = {
        "netlqr_ros",
        "bacpypes3",
        "control",
        "mujoco",
        "pyenergyplus",
        "rosbags",
        "PySide6",
        "PyQt5",
    }
    package = ElementTree.parse(ROOT / "package.xml")
    declared = {each.text for each in package.findall("exec_depend")}
    launch = ast.walk(ast.parse((ROOT / "launch/building.launch.py").read_text("utf-8")))
    names = {node.module for node in launch if isinstance(node, ast.ImportFrom)}
    used = {name.split(".")[0] for name in names.union(*imports().values())}
    used -= no_key | sys.stdlib_module_names
    assert {"rclpy", "paho", "ament_index_python"} <= used
    assert [n for n in used if not {keys.get(n, n), f"python3-{n}"} & declared] == []
    assert package.findtext("url")
