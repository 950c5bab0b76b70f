import json
import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from hagaha.errors import InputError
from hagaha.formats import page_from_dict, page_to_dict, read_page, render
from hagaha.page import Hypothesis, Line, Page, Source


def test_a_page_with_all_its_evidence_reads_back_equal(corrected):
    source = Source("page", "f.xml", "שלום".encode("utf-16"))
    page = replace(corrected, source=source, image=Path("scans/f1.jpg"))
    assert read_page(render(page, "json"), "other.json") == page


def test_infinity_nan_and_numpy_numbers_become_plain_json():
    beams = (Hypothesis("א", -math.inf, math.nan), Hypothesis("ב", np.float32(-0.5)))
    line = Line("l", "א", cuts=(np.int64(3),), hypotheses=beams)
    written = render(Page("f", (line,), provenance={"noise": [math.nan]}), "json")
    stored = json.loads(written, parse_constant=pytest.fail)
    first, second = stored["lines"][0]["hypotheses"]
    assert first["ctc_logprob"] < second["ctc_logprob"] == -0.5
    assert (first["lm_logprob"], stored["provenance"]) == (None, {"noise": [None]})


def test_a_newer_version_asks_for_an_upgrade(corrected):
    with pytest.raises(InputError, match=r"f\.json: .*version 2.*upgrade"):
        page_from_dict(page_to_dict(corrected) | {"version": 2}, "f.json")


def test_a_token_that_does_not_match_its_line_is_refused(corrected):
    stored = page_to_dict(corrected)
    stored["lines"][0]["original"] = "דבר אחר לגמרי"
    with pytest.raises(InputError, match="damaged page: line '1 a'"):
        page_from_dict(stored)
