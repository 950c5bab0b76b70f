from importlib.resources import files

from PIL import Image, ImageDraw, ImageFont
from rapidfuzz.distance import Levenshtein

from hagaha.page import Line, Page


def test_a_number_and_latin_words_in_a_printed_line_are_read_in_logical_order(starter, tmp_path):
    path = files("hagaha.service") / "web" / "fonts" / "SILEOT.ttf"
    hebrew = ImageFont.truetype(str(path), 44, layout_engine=ImageFont.Layout.BASIC)
    image, x = Image.new("L", (900, 100), 235), 880
    for word in ("בשנת", "1492", "אמרו", "der bund", "שלום"):
        font = ImageFont.load_default(38) if word.isascii() else hebrew
        shown = word if word.isascii() else word[::-1]
        ImageDraw.Draw(image).text((x, 65), shown, 30, font, anchor="rs")
        x -= font.getlength(shown) + 20
    image.save(tmp_path / "mixed.png")
    line = Line("1", "", (), ((x, 20), (890, 20), (890, 82), (x, 82)), ((x, 65), (890, 65)))
    [read] = starter.read(Page("mixed", (line,), image=tmp_path / "mixed.png")).lines
    # The starter saw little Latin, and may mistake a letter. Any other order would cost more.
    assert Levenshtein.distance(read.original, "בשנת 1492 אמרו der bund שלום") <= 1
