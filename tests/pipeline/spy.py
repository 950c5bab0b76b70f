"""Loaded into the test cluster's workers: notes what they do, and lets a test kill one at work."""

import logging
import os
import signal
from pathlib import Path


def dask_setup(worker):
    from hagaha.htr.reader import Reader
    from hagaha.index.store import Index
    from hagaha.pipeline.corrector import Corrector
    from hagaha.pipeline.loader import Models

    folder = Path(os.environ["SPY"])

    def spy(owner, name, before):
        real = getattr(owner, name)

        def spied(*arguments, **options):
            before(*arguments)
            return real(*arguments, **options)

        setattr(owner, name, spied)

    def note(event):
        with (folder / "events").open("a") as events:
            print(event, os.getpid(), file=events)

    def die():
        note("death")
        os.kill(os.getpid(), signal.SIGKILL)

    def voting(correction, pages, *_):
        note("vote")
        if pages and (folder / f"kill-at-{pages[0].name}").exists():
            (folder / f"kill-at-{pages[0].name}").unlink()
            die()

    def reading(models, page, *_):
        # The gaps among a page's lines are read apart, and have no keys.
        if all(line.key for line in page.lines):
            note("read")
        if page.name == "deadly":
            die()
        if page.name == "2":
            logging.getLogger("hagaha").warning("a warning from a worker")

    spy(Index, "open", lambda path: note("index"))
    spy(Corrector, "correct", voting)
    spy(Models, "recognised", reading)
    spy(Models, "ranking", lambda models: note("choice"))
    spy(Reader, "_recogniser", lambda reader, path: path in reader._recognisers or note("load"))
