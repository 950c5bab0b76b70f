import re
from importlib.resources import files

import pytest

from hagaha.progress import Stage


@pytest.mark.parametrize(("language", "letter"), [("en", "[A-Z]"), ("he", "[א-ת]")])
def test_the_interface_translates_every_stage_and_no_other(language, letter):
    strings = (files("hagaha.service") / "web" / "strings" / language / "material.js").read_text(
        "utf-8"
    )
    translated = re.findall(rf'"stage\.([^"]+)": "{letter}', strings)
    assert sorted(translated) == sorted(stage.name.lower() for stage in Stage)
