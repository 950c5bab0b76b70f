import subprocess
import sys

import pytest

KERNEL = """
from hagaha.compiled import kernel
{imported}

@kernel
def answer():
    return {call}
"""
HELPER = """
from hagaha.compiled import inner
from toy.constants import BASE

@inner
def value():
    return BASE + {}
"""
RUN = "from toy.main import answer as a; print(a(), sum(a.stats.cache_hits.values()))"


@pytest.mark.parametrize(
    ("imported", "call"),
    [
        ("from toy.deep import value", "value()"),
        ("from toy.deep import (\n    helper,\n)", "helper.value()"),
    ],
)
def test_a_kernel_is_cached_until_something_that_it_imports_is_edited(tmp_path, imported, call):
    def write(name, text):
        path = tmp_path / "toy" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)

    def answer_and_cache_hits():
        return subprocess.check_output([sys.executable, "-Bc", RUN], cwd=tmp_path).split()

    write("__init__.py", "")
    write("constants.py", "BASE = 10")
    write("deep/__init__.py", "from toy.deep.helper import value")
    write("deep/helper.py", HELPER.format(1))
    write("main.py", KERNEL.format(imported=imported, call=call))
    assert answer_and_cache_hits() == [b"11", b"0"]
    assert answer_and_cache_hits() == [b"11", b"1"]
    write("deep/helper.py", HELPER.format(2))
    assert answer_and_cache_hits() == [b"12", b"0"]
    write("constants.py", "BASE = 20")
    assert answer_and_cache_hits() == [b"22", b"0"]
