import re
from dataclasses import replace

from PIL import Image, ImageDraw, ImageFont


def test_a_number_and_latin_words_in_a_hebrew_line_are_read_in_logical_order(
    starter, transcribed, tmp_path
):
    line = transcribed.lines[2]
    y = line.baseline[0][1]
    with Image.open(transcribed.image) as page:
        image = page.convert("L")
    pen, font = ImageDraw.Draw(image), ImageFont.load_default(38)
    for x, text in ((760, "1492"), (380, "der bund")):
        left, _, right, _ = pen.textbbox((x, y), text, font, anchor="ms")
        pen.rectangle((left - 22, y - 48, right + 22, y + 22), fill=image.getpixel((20, y)))
        pen.text((x, y), text, 50, font, anchor="ms", stroke_width=0.5)
    image.save(tmp_path / "mixed.png")
    [read] = starter.read(replace(transcribed, lines=(line,), image=tmp_path / "mixed.png")).lines
    assert re.fullmatch("כנסת.* 1492 .*[א-ת].* [a-z]er bund .*[א-ת]", read.original)
