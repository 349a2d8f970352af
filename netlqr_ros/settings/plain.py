"""Settings and results as plain data, ready for JSON."""

import dataclasses
import hashlib
import json
import math
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from netlqr_ros.settings.declare import Settings


def plain(value: Any, path: Callable[[Path], str] = lambda path: str(path.absolute())) -> Any:
    """Return dictionaries, lists, numbers and text, with None for a number that is not finite.

    Settings come out as a building file with its defaults filled in.
    """
    if isinstance(value, Settings):
        section = {}
        for field in dataclasses.fields(value):
            item, variants = getattr(value, field.name), field.metadata["rule"].variants or {}
            if item is not None:
                section[field.name] = _typed(item, variants, path)
        return section
    if dataclasses.is_dataclass(value):
        value = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    if isinstance(value, Mapping):
        return {key: plain(item, path) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item, path) for item in value]
    if isinstance(value, Path):
        return path(value)
    if isinstance(value, np.generic):
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _typed(item: Any, variants: Mapping[str, type], path: Callable[[Path], str]) -> Any:
    """Return `plain`, with the `type` that selects each of a setting's variants."""
    if variants and isinstance(item, Mapping):
        return {key: _typed(each, variants, path) for key, each in item.items()}
    name = next((name for name, kind in variants.items() if type(item) is kind), None)
    return {"type": name} | plain(item, path) if name else plain(item, path)


def fingerprint(settings: Settings, *more: bytes) -> str:
    """Return a short text that stands for the settings, whichever folder their files are in."""
    text = json.dumps(plain(settings, lambda path: path.name))
    return hashlib.sha256(text.encode() + b"".join(more)).hexdigest()[:12]
