"""The names that a run knows separators and policies by."""

import itertools
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from . import _policies


@dataclass
class Named:
    """A list of separators or of policies."""

    option: str | list[str] | None
    """As a config has it."""
    own: dict[str, object] = field(default_factory=dict)
    """Those that are not built in."""
    aliases: dict[str, str] = field(default_factory=dict)
    """Built-in ones that go by another name."""


def named(given: Any) -> Named:
    """A string always means the built-in one, so whatever else wants its name gets a number after it."""
    if given is None or isinstance(given, str):
        return Named(given)
    entries: list[tuple[object, object]]
    if isinstance(given, Mapping):
        entries = list(given.items())
    else:
        items = given if isinstance(given, list | tuple | Iterator) else [given]
        entries = [(item if isinstance(item, str) else own_name(item), item) for item in items]
    taken = {item.partition(":")[0] for _, item in entries if isinstance(item, str)}
    names: list[str] = []
    result = Named(names)
    for wanted, item in entries:
        if isinstance(item, str) and wanted == item:
            names.append(item)
            continue
        # A colon starts a name's settings, and these two words stand for whole lists.
        base = re.sub(r":|^(?=auto$|none$)", "_", str(wanted))
        is_its_own = isinstance(item, str) and item.partition(":")[0] == base and base not in given.values()
        numbered = (f"{base}-{number}" for number in itertools.count(2))
        name = base if is_its_own else next(name for name in itertools.chain([base], numbered) if name not in taken)
        taken.add(name)
        names.append(name)
        if isinstance(item, str):
            result.aliases[name] = item
        else:
            result.own[name] = item
    return result


def own_name(item: object) -> str:
    if isinstance(item, partial):
        return own_name(item.func)
    is_code = hasattr(item, "separate") or _policies.chooser(item) is not None
    candidates = (getattr(item, attribute, None) for attribute in ("name", "__name__"))
    return next((name for name in candidates if isinstance(name, str)), type(item).__name__ if is_code else "prices")
