"""The installed wheel."""

import re
from importlib.metadata import distribution


def test_the_wheel_names_each_licence_of_its_notices():
    wheel = distribution("cutloop")
    (notices,) = (file for file in wheel.files if file.name == "NOTICES")
    listed = set(re.findall(r"\((\S+)\), for:$", notices.read_text("utf-8"), re.MULTILINE))
    assert listed == set(wheel.metadata["License-Expression"].split(" AND "))
