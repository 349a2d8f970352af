"""Finds the building files that come with the package."""

from pathlib import Path

from netlqr_ros.errors import NetlqrError


def shipped(name: str) -> Path:
    """Return the path of `config/NAME`, in a clone, a colcon workspace or a pip installation."""
    package = Path(__file__).absolute().parent
    folders = [package.resolve().parent / "config"]
    folders += [prefix / "share" / "netlqr_ros" / "config" for prefix in package.parents]
    for folder in folders:
        if (folder / name).is_file():
            return folder / name
    raise NetlqrError(f"config/{name} is missing from this installation of netlqr_ros")
