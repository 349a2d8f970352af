"""The manual's examples run, its links lead somewhere, and its reference is up to date."""

import re
import runpy
import shlex
import sys
from importlib.util import find_spec

import pytest

import netlqr_ros
from netlqr_ros.building.agents.file import AgentFile
from netlqr_ros.building.file import Building, read_file
from netlqr_ros.buses.points.roles import ROLES
from netlqr_ros.cli.main import parser
from netlqr_ros.settings.reader import Document

from support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def blocks(page):
    """Return the language, the rest of the fence's line, and the text of each block."""
    return re.findall(r"^```(\w+) ?(.*)\n((?:.*\n)*?)```$", page.read_text("utf-8"), re.MULTILINE)


def anchors(page):
    titles = re.findall("^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w-]", "", title.lower().replace(" ", "-")) for title in titles}


@pytest.mark.parametrize(
    "name",
    [
        *("guide.md", "networks.md", "controller.md", "planner.md", "house.md", "devices.md"),
        *("tutorials/your-own-plant.md", "tutorials/agents-on-a-robot.md"),
    ],
)
def test_the_examples_run_in_order(name, processes, tmp_path):
    ran, script = 0, ""
    for language, note, text in blocks(ROOT / "docs" / name):
        if note.startswith("file="):
            (tmp_path / note.removeprefix("file=")).write_text(text, encoding="utf-8")
        elif language == "python" and name.startswith("tutorials/"):
            script += text  # A tutorial's blocks are one program.
        elif language == "python":
            ran += bool(processes.start(sys.executable, "-c", f"{text}print('ran')").finish())
        elif note == "run":
            for line in text.splitlines():
                ran += bool(processes.call(*shlex.split(line)[1:]))
    if script:
        ran += bool(processes.start(sys.executable, "-W", "error", "-c", script).finish())
    assert ran


@each_page
def test_every_command_parses_and_every_whole_file_loads(page, tmp_path):
    for language, _, text in blocks(page):
        readable = "type: energyplus" not in text or find_spec("pyenergyplus")
        if language == "yaml" and text.startswith("format:") and readable:
            (tmp_path / "page.yaml").write_text(text, encoding="utf-8")
            document = Document(tmp_path / "page.yaml")
            kind = AgentFile if document.has("agents") else Building
            assert read_file(document, kind, None).format == 1
        for line in text.replace("\\\n", " ").splitlines() if language == "sh" else ():
            if line.startswith("netlqr "):
                assert parser().parse_args(shlex.split(line, comments=True)[1:]).module


@each_page
def test_every_link_leads_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        assert not anchor or anchor in anchors(path), f"{target}#{anchor}"


def test_the_bag_player_is_given_every_input_and_no_output():
    """rosbag2's player matches each expression against a topic's whole name."""
    page = (ROOT / "docs/ros.md").read_text("utf-8")
    words = shlex.split(re.search("^ros2 bag play .*", page.replace("\\\n", ""), re.MULTILINE)[0])
    chosen, excluded = (words[words.index(flag) + 1] for flag in ("--regex", "--exclude-regex"))
    topics = {"rooms/NAME/away": False, "rooms/NAME/state": False, "away_requests": False}
    for title in ("Between a room and the world", "Sources, heaters and away"):
        table = page.partition(f"\n## {title}\n")[2].partition("\n## ")[0]
        for names, way in re.findall(r"^\| (`.*?) \|.*?\| (in|out)\b", table, re.MULTILINE):
            names = re.findall("`/?(.*?)`", names.replace("...", "rooms/NAME"))
            topics |= dict.fromkeys(names, way == "in")
    read = {role.topic for role in ROLES.values() if role.topic and not role.watchdog}
    assert all(any(name.endswith(leaf) and topics[name] for name in topics) for leaf in read)
    for name, is_input in topics.items():
        for full in (f"/{name}", f"/lab/{name}"):
            played = re.fullmatch(chosen, full) and not re.fullmatch(excluded, full)
            assert bool(played) == is_input, full


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text("utf-8")
    assert [page.name for page in PAGES[1:] if f"({page.relative_to(ROOT)})" not in readme] == []


def test_the_file_reference_is_up_to_date():
    script = runpy.run_path(str(ROOT / "docs/write_reference.py"))
    for path in script["PAGES"]:
        assert script["page"](path) == path.read_text("utf-8"), "run docs/write_reference.py"


def test_every_public_name_is_in_the_manual():
    manual = "".join(page.read_text("utf-8") for page in PAGES)
    for name in netlqr_ros.__all__:
        assert getattr(netlqr_ros, name).__doc__
        assert f"`{name}" in manual


def test_every_source_file_that_the_architecture_names_exists():
    text = (ROOT / "docs/architecture.md").read_text("utf-8")
    named = re.findall(r"`(\w+/[\w/]+\.py)`", text)
    assert len(named) > 20
    assert [name for name in named if not (ROOT / "netlqr_ros" / name).exists()] == []
