"""Make the shipped model of languages: python scripts/train_languages.py [FOLDER]"""

import argparse
from pathlib import Path

from hagaha.text.languages.model import SHIPPED, Model

NAMES = ("hebrew", "aramaic", "judeo-arabic", "yiddish", "ladino")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, nargs="?", default="../shared/data/languages/train")
    parser.add_argument("-o", "--output", type=Path, default=SHIPPED)
    arguments = parser.parse_args()
    texts = ((name, (arguments.folder / f"{name}.txt").read_text("utf-8")) for name in NAMES)
    Model({}).with_languages(texts).save(arguments.output)
    print(f"{arguments.output}: {arguments.output.stat().st_size:,} bytes")


if __name__ == "__main__":
    main()
