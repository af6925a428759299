"""A user's own separators and policies, as the extension takes them."""

from collections.abc import Callable
from dataclasses import dataclass

from . import _policies
from ._instance import Instance
from ._naming import Named
from ._separators import Separator


@dataclass
class Plugins:
    """A user's own code, with the attributes that the extension reads."""

    separators: list[Separator]
    policies: list[tuple[str, _policies.Rule]]
    separator_aliases: list[tuple[str, str]]
    policy_aliases: list[tuple[str, str]]
    show: Callable[[str], None] | None


def plugins(instance: Instance, cuts: Named, rules: Named, show: Callable[[str], None] | None = None) -> Plugins:
    return Plugins(
        [Separator(name, given, instance) for name, given in cuts.own.items()],
        [(name, _policies.rule(name, given, instance)) for name, given in rules.own.items()],
        list(cuts.aliases.items()),
        list(rules.aliases.items()),
        show,
    )
