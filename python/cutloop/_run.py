"""Runs and comparisons."""

import itertools
import json
import os
import pathlib
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from functools import partial
from typing import Any

from . import _core, _policies
from ._arrays import Path, config_keys
from ._comparison import Comparison
from ._errors import RunError, unless_raised
from ._instance import Instance
from ._result import Result, scratch_folder
from ._separators import Separator


def run(
    source: Instance | Path,
    *,
    separators: Any = None,
    policies: Any = None,
    out: Path | None = None,
    progress: bool = True,
    **options: Any,
) -> Result:
    """Lowers the bound round by round, simulates the policies, and returns the bracket.

    Args:
        source: An instance, a preset such as "sparse", or the path of a config or an instance file.
        separators: A list of built-in names, such as "pair" or "local:ads=3", and of your own: functions, or
            objects with a method `separate`. Those take a `Point`, and return or yield `Cut` or `Cuts`.
            A dict gives them other names.
        policies: Likewise names, tables of prices by stage and ad, and functions or objects with a method
            `choose`, which take a `Turn`.
        out: A new or empty folder to keep the run in. By default no file is left.
        progress: Whether to print the rounds on standard error.
        **options: The keys of a config, such as `samples`, `seed`, `effort` and `time_limit`.

    Raises:
        ValueError: For bad input, with the command line's message.
        RunError: If the run fails, as on an invalid cut. Like `KeyboardInterrupt` and any exception from
            your own code, it has the run so far as its attribute `result`.
    """
    job, plugins = prepare(source, separators, policies, progress, options)
    with folder(out) as path:
        error = job.run(plugins, path)
        return unless_raised(Result.load(path), error)


def compare(
    source: Instance | Path,
    separators: Any = None,
    *,
    against: str | None = None,
    policies: Any = None,
    out: Path | None = None,
    progress: bool = True,
    **options: Any,
) -> Comparison:
    """Runs each separator alone, from the same starting LP.

    `against` names the exact separator that hit rates are measured by. The rest is as in `run`.
    """
    job, plugins = prepare(source, separators, policies, progress, options)
    with folder(out) as path:
        text, overview, error = job.compare(plugins, against, path)
        contenders = json.loads(text)
        results = {name: Result.load(path / summary["folder"]) for name, summary in contenders.items()}
    failures = [summary["error"] for summary in contenders.values() if "error" in summary]
    if error is None and failures:
        error = RunError("\n".join(failures))
    return unless_raised(Comparison(results, contenders, overview), error)


@dataclass
class Plugins:
    """A user's own code, with the attributes that the extension reads."""

    separators: list[Separator]
    policies: list[tuple[str, bytes | Callable[..., int | None]]]
    show: Callable[[str], None] | None


def show(line: str) -> None:
    print(line, file=sys.stderr, flush=True)


def prepare(
    source: Instance | Path, separators: Any, policies: Any, progress: bool, options: dict[str, Any]
) -> tuple[_core.Job, Plugins]:
    if not isinstance(source, Instance | str | os.PathLike):
        raise ValueError(f"source: expected an Instance, a preset or a path, but got {type(source).__name__}")
    separator_names, own_separators = named(separators)
    policy_names, own_policies = named(policies)
    keys = config_keys(options | {"separators": separator_names, "policies": policy_names})
    job = _core.Job(source._core if isinstance(source, Instance) else source, keys)
    instance = Instance(job.instance())
    if own_policies and isinstance(policies, Mapping) and own_policies.keys() == set(instance.ads):
        raise ValueError("policies: a dict names policies; put a table of prices by ad in a list")
    return job, Plugins(
        [Separator(name, given, instance) for name, given in own_separators.items()],
        [(name, _policies.rule(name, given, instance)) for name, given in own_policies.items()],
        show if progress else None,
    )


def named(given: Any) -> tuple[str | list[str] | None, dict[str, object]]:
    """The names of separators or policies as an option, and by name those that are not built in."""
    if given is None or isinstance(given, str):
        return given, {}
    entries: Iterable[tuple[object, object]]
    if isinstance(given, Mapping):
        entries = given.items()
    else:
        items = given if isinstance(given, list | tuple | Iterator) else [given]
        entries = ((own_name(item), item) for item in items)
    names: list[str] = []
    own: dict[str, object] = {}
    for wanted, item in entries:
        if isinstance(item, str):
            names.append(item)
            continue
        # A colon starts a name's settings, and these two words stand for whole lists.
        name = base = re.sub(r":|^(?=auto$|none$)", "_", str(wanted))
        numbers = itertools.count(2)
        while name in names:
            name = f"{base}-{next(numbers)}"
        names.append(name)
        own[name] = item
    return names, own


def own_name(item: object) -> str:
    if isinstance(item, partial):
        return own_name(item.func)
    is_code = hasattr(item, "separate") or _policies.chooser(item) is not None
    candidates = (getattr(item, attribute, None) for attribute in ("name", "__name__"))
    return next((name for name in candidates if isinstance(name, str)), type(item).__name__ if is_code else "prices")


def folder(out: Path | None) -> AbstractContextManager[pathlib.Path]:
    """The user's folder, or one that is gone afterwards."""
    return scratch_folder() if out is None else nullcontext(pathlib.Path(out))
