"""The manual's examples run, its links lead somewhere, and its reference is up to date.

The fence of a block says what is done with it. CONTRIBUTING.md lists the kinds.
"""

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
from surface import LIVE_FILES, released

DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(DOCS.rglob("*.md"))]
FENCE = re.compile(r"^```(\w*) ?(.*)\n((?:.*\n)*?)```$", re.MULTILINE)


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def blocks(page):
    """Return the language, the rest of the fence's line, and the text of each block."""
    return FENCE.findall(page.read_text("utf-8"))


def prose(page):
    """Return a page without its blocks of code and its displayed equations."""
    return re.sub(r"(?s)\$\$.*?\$\$", "", FENCE.sub("", page.read_text("utf-8")))


def anchors(page):
    titles = re.findall("^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w-]", "", title.lower().replace(" ", "-")) for title in titles}


def links(page):
    """Return the file and the anchor of each link within the repository."""
    found = re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose(page))
    return [((page.parent / file).resolve() if file else page, anchor) for file, anchor in found]


def broken(targets):
    return [
        f"{path}#{anchor}"
        for path, anchor in targets
        if not path.exists() or (anchor and anchor not in anchors(path))
    ]


def has_examples(page):
    return any(note == "run" or (kind, note) == ("python", "") for kind, note, _ in blocks(page))


each_page = pytest.mark.parametrize("page", PAGES, ids=name_of)


@pytest.mark.parametrize("page", [page for page in PAGES if has_examples(page)], ids=name_of)
def test_the_examples_run_in_order(page, processes, tmp_path):
    script = ""
    for language, note, text in blocks(page):
        if note.startswith("file="):
            (tmp_path / note.removeprefix("file=")).write_text(text, encoding="utf-8")
        elif (language, note) == ("python", "") and page.parent.name == "tutorials":
            script += text  # A tutorial's blocks are one program.
        elif (language, note) == ("python", ""):
            assert processes.start(sys.executable, "-c", f"{text}print('ran')").finish()
        elif note == "run":
            for line in text.replace("\\\n", " ").splitlines():
                program, *arguments = shlex.split(line, comments=True)
                assert program == "netlqr"
                assert processes.call(*arguments)
    if script:
        assert processes.start(sys.executable, "-W", "error", "-c", script).finish()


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
            if re.match("netlqr [a-z]", line):  # `--version` would end the test.
                assert parser().parse_args(shlex.split(line, comments=True)[1:]).module


@each_page
def test_every_link_leads_somewhere(page):
    assert broken(links(page)) == []


def test_every_page_that_a_message_or_a_comment_names_exists():
    named = [
        (ROOT / page, anchor)
        for folder in ("netlqr_ros", "config", "benchmarks", "examples", "launch")
        for file in (ROOT / folder).rglob("*")
        if file.suffix in (".py", ".yaml", ".xml")
        for page, anchor in re.findall(r"(docs/[\w/-]+\.md)#?([\w-]*)", file.read_text("utf-8"))
    ]
    assert named
    assert broken(named) == []


def test_the_contents_list_every_page():
    contents = DOCS / "README.md"
    listed = {contents, *(path for path, _ in links(contents))}
    assert [name_of(page) for page in DOCS.rglob("*.md") if page not in listed] == []


def test_every_released_topic_parameter_and_launch_argument_is_listed():
    """A topic counts by its last word that is not the name of a room, a device or a source."""
    facts = "\n".join(fact for name in LIVE_FILES for fact in released(f"graph_{name}"))
    topics = re.findall(r"(?:publishes|subscribes to) (/\S+):", facts)
    wanted = {topic.removesuffix("/boiler").rpartition("/")[2] for topic in topics}
    wanted |= {name.rpartition(".")[2] for name in re.findall("has the parameter (.*)", facts)}
    wanted |= {line.partition(" = ")[0] for line in released("launch")}
    spans = re.findall("`(.+?)`", prose(DOCS / "reference/topics.md"))
    assert sorted(wanted - set(re.findall(r"\w+", " ".join(spans)))) == []


def test_the_bag_player_is_given_every_input_and_no_output():
    """rosbag2's player matches each expression against a topic's whole name."""
    page = (DOCS / "how-to/use-another-simulator.md").read_text("utf-8")
    words = shlex.split(re.search("^ros2 bag play .*", page.replace("\\\n", ""), re.MULTILINE)[0])
    chosen, excluded = (words[words.index(flag) + 1] for flag in ("--regex", "--exclude-regex"))
    topics = {"rooms/NAME/away": False, "rooms/NAME/state": False, "away_requests": False}
    tables = (DOCS / "reference/topics.md").read_text("utf-8")
    for names, way in re.findall(r"^\| (`.*?) \|.*?\| (in|out)\b", tables, re.MULTILINE):
        names = re.findall("`/?(.*?)`", names.replace("...", "rooms/NAME"))
        topics |= dict.fromkeys(names, way == "in")
    read = {role.topic for role in ROLES.values() if role.topic and not role.watchdog}
    assert all(any(name.endswith(leaf) and topics[name] for name in topics) for leaf in read)
    for name, is_input in topics.items():
        for full in (f"/{name}", f"/lab/{name}"):
            played = re.fullmatch(chosen, full) and not re.fullmatch(excluded, full)
            assert bool(played) == is_input, full


def test_the_generated_reference_is_up_to_date():
    script = runpy.run_path(str(DOCS / "write_reference.py"))
    for path in script["PAGES"]:
        assert script["page"](path) == path.read_text("utf-8"), "run docs/write_reference.py"


def test_every_public_name_is_in_the_reference():
    reference = (DOCS / "reference/python-api.md").read_text("utf-8")
    for name in netlqr_ros.__all__:
        assert getattr(netlqr_ros, name).__doc__
        assert f"`{name}" in reference


def test_every_source_file_that_the_architecture_names_exists():
    text = (DOCS / "architecture.md").read_text("utf-8")
    named = re.findall(r"`(\w+/[\w/]+\.py)`", text)
    assert len(named) > 20
    assert [n for n in named if not (ROOT / "netlqr_ros" / n).exists()] == []
