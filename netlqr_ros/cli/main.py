"""The command line of `netlqr`. Each command is the function `main` of a module beside this."""

import argparse
import importlib
from collections.abc import Sequence
from pathlib import Path

from netlqr_ros.cli.process import run_process
from netlqr_ros.nodes.discovery import CHOICES as DISCOVERY
from netlqr_ros.shipped import building_file
from netlqr_ros.version import __version__


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit status."""

    def body() -> int:
        arguments = vars(parser().parse_args(argv))
        if "file" in arguments:
            arguments["file"] = building_file(arguments["file"])
        module = importlib.import_module(f"netlqr_ros.cli.{arguments.pop('module')}")
        return int(module.main(**arguments))

    return run_process(body)


def parser() -> argparse.ArgumentParser:
    """Return the parser of the whole command line."""
    top = argparse.ArgumentParser(
        prog="netlqr",
        description="Learn distributed controllers for the rooms of a building or any network.",
    )
    top.add_argument("--version", action="version", version=f"netlqr_ros {__version__}")
    commands = top.add_subparsers(title="commands", required=True, metavar="COMMAND")

    def command(name: str, purpose: str, *, module: str = "") -> argparse.ArgumentParser:
        sub = commands.add_parser(name, help=purpose, description=purpose)
        sub.set_defaults(module=module or name)
        return sub

    demo = command("demo", "run the paper's simulated building as ROS 2 nodes", module="run")
    run = command("run", "run a file as ROS 2 nodes, in one process")
    dashboard = command("dashboard", "show a running system in a window, without rqt")
    learn = command("learn", "learn without ROS, from a file's simulated plant or from logs")
    check = command("check", "validate a file and say what would run")
    compare = command("compare", "compare cost, energy and comfort with simpler controllers")
    analyse = command("analyse", "recommend a kappa for a known model, and check the bounds")
    report = command("report", "write a run's report, as one page of HTML")
    reproduce = command("reproduce", "run the paper's study, and draw its figures")

    for sub in (run, learn, check, compare, analyse):
        sub.add_argument(
            "file", type=Path, metavar="FILE", help="a YAML file, or an example such as house"
        )
    for sub in (demo, run, learn):
        sub.add_argument(
            "--out",
            type=Path,
            metavar="DIR",
            required=sub is not demo,
            default=Path("runs/demo"),
            help="the folder for the results" + (" (default: runs/demo)" if sub is demo else ""),
        )
    for sub in (demo, run, learn, compare):
        sub.add_argument("--seed", type=int, metavar="N", help="override the file's seed")
    for sub in (demo, run):
        sub.add_argument(
            "--speed",
            type=float,
            default=0.0,
            help="simulated seconds per real second (default: 0, as fast as possible)",
        )
        sub.add_argument("--gui", action="store_true", help="open the dashboard too")
    for sub in (demo, run, dashboard):
        sub.add_argument("--namespace", default="", help="the namespace of the nodes and topics")
        sub.add_argument(
            "--discovery",
            choices=DISCOVERY,
            help="where DDS looks for other nodes (default: localhost)",
        )
    for sub in (run, learn):
        sub.add_argument(
            "--start-from", type=Path, metavar="DIR", help="start from what another run has learned"
        )
    compare.add_argument(
        "--start-from",
        type=Path,
        metavar="DIR",
        help="simulate the room models that this run has learned",
    )
    compare.add_argument("--days", type=float, metavar="N", help="the number of days to simulate")
    run.add_argument(
        "--rooms", default="", metavar="A,B", help="run only these rooms or agents on this host"
    )
    run.add_argument(
        "--use-sim-time", action="store_true", help="follow the /clock of a simulator or a bag"
    )
    learn.add_argument(
        "--log",
        dest="logs",
        type=Path,
        nargs="+",
        action="extend",
        metavar="PATH",
        help="learn from these CSV files, bags or folders instead of a simulation",
    )
    check.add_argument("--probe", action="store_true", help="read every device once; write nothing")
    for sub in (compare, analyse):
        sub.add_argument("--json", dest="as_json", action="store_true", help="print JSON")
    analyse.add_argument(
        "--tolerance",
        type=float,
        metavar="GAP",
        help="the acceptable cost above optimal, as a fraction (default: 0.01)",
    )
    analyse.add_argument(
        "--max-kappa", type=int, metavar="N", help="the largest kappa to try (default: 12)"
    )
    reproduce.add_argument(
        "--out", type=Path, metavar="DIR", required=True, help="the folder for the results"
    )
    reproduce.add_argument("--quick", action="store_true", help="run a much smaller study")
    reproduce.add_argument(
        "--seed", type=int, default=0, metavar="N", help="the first seed (default: 0)"
    )
    report.add_argument("folder", type=Path, metavar="DIR", help="the run's folder")
    report.add_argument(
        "--out", type=Path, metavar="FILE.html", required=True, help="the page to write"
    )
    report.add_argument(
        "--all-history", action="store_true", help="read every room's history, however large"
    )
    report.add_argument(
        "--settings", type=Path, metavar="FILE.yaml", help="also write the run's building file"
    )
    return top
