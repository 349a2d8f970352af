"""`netlqr report`."""

import os
from pathlib import Path

from netlqr_ros.errors import InputError
from netlqr_ros.report.folder import read_folder
from netlqr_ros.report.history import digest_history
from netlqr_ros.report.page import render
from netlqr_ros.report.repeat import building_file
from netlqr_ros.storage.files import make_folder, write_atomically

_RUNS_OWN = ("summary.json", "gain.npz", "state", "history", "plans", "reasons", "unfinished")


def main(folder: Path, out: Path, all_history: bool, settings: Path | None) -> int:
    """Write the page of a run folder, and perhaps its settings as a building file."""
    try:
        results = read_folder(folder)
        target = _free_path(out, folder, page=True)
        page, sentence = render(results, digest_history(results, whole=all_history))
        files = {target: page}
        if settings:
            if not results.status:
                raise InputError(f"{folder}: has no summary.json, so its settings are unknown")
            path = _free_path(settings, folder, page=False)
            if path in files:
                raise InputError("--out and --settings must be two different files")
            files[path] = building_file(results)
    except OSError as error:
        raise InputError(f"{error.filename or folder}: cannot be used: {error.strerror}") from None
    for path, text in files.items():
        make_folder(path.parent)
        write_atomically(path, text.encode(errors="replace"))
    print(f"{sentence} The report is in {out}.")
    return 0


def _free_path(given: Path, folder: Path, *, page: bool) -> Path:
    """Return the file behind `given`, unless writing it would lose something."""
    path, run = Path(os.path.realpath(given)), folder.resolve()
    homes = [run, run.parent] if run.name == "unfinished" else [run]
    for own in (Path(os.path.realpath(home / name)) for home in homes for name in _RUNS_OWN):
        beside = own.name == "unfinished" and path.parent == own and path.name not in _RUNS_OWN
        if path.is_relative_to(own) and not beside:
            raise InputError(f"{given}: belongs to the run itself. Choose another place.")
    if given.exists() and not given.is_file():
        raise InputError(f"{given}: is not a file. Give a name such as report.html.")
    replaceable = page and path.suffix.lower() in (".html", ".htm")
    if path.exists() and path.stat().st_size and not replaceable:
        kind = " and is no .html file" if page else ""
        raise InputError(f"{given}: exists{kind}, so it is left as it is. Choose another name.")
    return path
