"""Keep a tiny sample of a stored format, as this release writes it.

    python -m scripts.keep_samples KIND VERSION

A backup's version is its Alembic revision, such as 0003.
A sample is never made again: later releases must open it as it is.
"""

import argparse
import os
import shutil
import tempfile
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from unittest import mock

import hagaha

SAMPLES = Path(__file__).resolve().parents[1] / "tests" / "promises" / "samples"
WRITTEN = "משה קבל תורה מסיני ומסרה ליהושע ויהושע לזקנים וזקנים לנביאים"
READ = WRITTEN.replace("ומסרה", "ומסדה")
OTHER = "שמעון הצדיק היה משירי כנסת הגדולה הוא היה אומר על שלשה דברים העולם עומד"
PAGE = hagaha.Page("1r", (hagaha.Line("l1", READ, polygon=((0, 0), (90, 0), (90, 9), (0, 9))),))


def _corpus(folder: Path) -> list[Path]:
    (folder / "Avot.txt").write_text(f"{WRITTEN}\n{OTHER}\n", "utf-8")
    return [folder / "Avot.txt"]


def _index(folder: Path, scratch: Path) -> None:
    hagaha.build_index(_corpus(scratch), folder / "index")
    (scratch / "More.txt").write_text("הלל אומר הוי מתלמידיו של אהרן אוהב שלום ורודף שלום", "utf-8")
    hagaha.add_to_index([scratch / "More.txt"], folder / "index")


def _page(folder: Path, scratch: Path) -> None:
    (page,) = hagaha.correct([PAGE], hagaha.build_index(_corpus(scratch)))
    hagaha.write_page(page, folder, "json")


def _profile(folder: Path, scratch: Path) -> None:
    hagaha.Profile(((READ, WRITTEN),), {"min_confidence": 0.5}).save(folder / "profile")


def _bank(folder: Path, scratch: Path) -> None:
    from kraken.lib.vgsl import TorchVGSLModel

    from hagaha.htr.bank import add_recogniser

    network = TorchVGSLModel(
        vgsl="[1,32,0,1 Cr3,3,4 Mp2,2 S1(1x0)1,3 O1c3]",
        codec={"א": [1], "ב": [2]},
        model_type=["recognition"],
        seg_type="baselines",
    )
    network.save_model(str(scratch / "hand.mlmodel"))
    with mock.patch.dict(os.environ, HAGAHA_HOME=str(folder)):
        add_recogniser(scratch / "hand.mlmodel", "hand", script="square", signatures=[(0.5, 0.25)])


def _checkpoint(folder: Path, scratch: Path) -> None:
    import torch

    from hagaha.htr.training.checkpoint import Checkpoint

    checkpoint = Checkpoint(folder / "checkpoint", {"other pages": "digest"}, False)
    checkpoint.save({"weights": torch.ones(2)}, {"errors": [3.5]})


def _masked(folder: Path, scratch: Path) -> None:
    from hagaha.index.corpus import Book, Segment
    from hagaha.lm.training.masked import train_masked

    book = Book("Avot", (), [Segment("", "", text) for text in (WRITTEN, OTHER) * 50], "Avot.txt")
    train_masked([book], folder / "model", size="tiny", steps=40)


def _corrector(folder: Path, scratch: Path) -> None:
    import torch

    from hagaha.lm.training.seq2seq import Design, train_corrector

    normal = torch.nn.init.normal_

    def start(weights: torch.Tensor, **options: float) -> None:
        # The rows of a large table that training never reaches stay zero, and pack into nothing.
        normal(weights, **(options if len(weights) < 1000 else {"std": 0.0}))

    profile = hagaha.Profile.of([(READ, WRITTEN)] * 30)
    design = Design(units=8, batch=8, learning_rate=0.02)
    with mock.patch.object(torch.nn.init, "normal_", start):
        train_corrector([WRITTEN] * 30, folder / "model", profile, design=design, steps=60)


def _languages(folder: Path, scratch: Path) -> None:
    from hagaha.text.languages.model import Model

    texts = ("first", f"{WRITTEN} " * 40), ("second", f"{OTHER} " * 40)
    Model({}).with_languages(texts).save(folder / "model")


def _map(folder: Path, scratch: Path) -> None:
    from hagaha.formats.sourcemap import render_json

    found = hagaha.map_sources([PAGE], hagaha.build_index(_corpus(scratch)))
    (folder / "map.json").write_bytes(render_json(found))


def _pushed(folder: Path, scratch: Path) -> None:
    from hagaha.exchange.escriptorium.api import Layer, Part, Row
    from hagaha.exchange.escriptorium.record import Record

    with mock.patch.dict(os.environ, HAGAHA_HOME=str(folder)):
        record = Record("document", Layer(pk=1, name="hagaha"), Part(pk=2))
        record.announce({3: WRITTEN})
        record.confirm([Row(pk=4, line=3, content=WRITTEN)])


def _backup(folder: Path, scratch: Path) -> None:
    """A page with a decision, an undone one and a proposal, and a deleted page."""
    from hagaha.service import accounts, decisions, deletions, pages, proposals
    from hagaha.service.backup import back_up
    from hagaha.service.config import Config
    from hagaha.service.database import Database
    from hagaha.service.schemas.proposals import ProposalIn
    from hagaha.service.tables.material import Manuscript, Membership, Project

    line = hagaha.Line("l1", "תורה צוה לנו תורה")
    config = Config(data=scratch / "data")
    with closing(Database(config)) as database:
        database.migrate()
        with database.writing() as session:
            user, project = accounts.new_user("owner", "", admin=True), Project(title="Ours")
            described = {"shelfmark": "Heb. 1", "library": "Ours", "date": "about 1400"}
            manuscript = Manuscript(project=project, title="Avot", **described)
            session.add_all([user, manuscript])
            session.flush()
            session.add(Membership(project_id=project.id, user_id=user.id, role="owner"))
            rows = []
            for page in (hagaha.Page("1r", (line,)), hagaha.Page("1v", (line,))):
                rows.append(pages.add_page(session, manuscript, page, origin=page.name))
                pages.store_reading(session, rows[-1], page)
            locked = decisions.lock_line(session, user, pages.line_rows(session, rows[0].id)[0].id)
            locked.undo(locked.decide({None: "תורה"}))
            made = locked.decide({None: "תורה ציווה לנו תורה"})
            wish = ProposalIn(version=made.version, start=11, end=14, text="להם")
            proposals.propose(locked, wish)
            deletions.delete_page(session, config, rows[1].id, user.id)
    back_up(config, scratch / "backup.zip")
    shutil.unpack_archive(scratch / "backup.zip", folder)


MAKERS: dict[str, Callable[[Path, Path], None]] = {
    "index": _index,
    "page": _page,
    "profile": _profile,
    "bank": _bank,
    "checkpoint": _checkpoint,
    "masked": _masked,
    "corrector": _corrector,
    "languages": _languages,
    "map": _map,
    "pushed": _pushed,
    "backup": _backup,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kind", choices=MAKERS)
    parser.add_argument("version")
    arguments = parser.parse_args()
    sample = SAMPLES / f"{arguments.kind}-{arguments.version}"
    if sample.with_suffix(".zip").exists():
        parser.error(f"{sample.name} is kept already")
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryDirectory() as scratch:
        MAKERS[arguments.kind](Path(folder), Path(scratch))
        shutil.make_archive(str(sample), "zip", folder)


if __name__ == "__main__":
    main()
