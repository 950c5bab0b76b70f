"""Our aligner beside traligner, on the same pairs of lines: python -m benchmarks.aligner [SHARED]

Needs `pip install traligner trelasticext`, which hagaha does not depend on.
"""

import time

import numpy as np
import traligner

from benchmarks.accuracy import pages_in, shared_argument
from hagaha.reuse.manuscript import manuscript_of
from hagaha.reuse.witnesses.align import align
from hagaha.reuse.witnesses.retrieve import retrieve
from scripts.corpora import corpus_index

METHODS = {
    "ortography": ["י", "ו"],
    "extra_seperators": [""],
    "missing_seperators": [""],
    "abbreviation": ["'"],
    "edit_distance": 0.7,
}
"""traligner's own example settings for what ours handles too."""


def main() -> None:
    shared = shared_argument(__doc__).parse_args().shared
    index = corpus_index(shared)
    _, _, words, stream = manuscript_of(pages_in(shared, "geneva", "htr")[:30])
    anchors = retrieve(stream, index.parts.passages, 1, 1)
    pairs = [
        (
            [word.key for word in words[first:last]],
            index.text(place - word + first - 2, place - word + last + 2).split(),
        )
        for first, last, (word, place) in zip(
            stream.windows, stream.windows[1:], anchors[:, 0], strict=False
        )
        if word >= 0
    ]
    align(stream, index.parts.passages, anchors, 1, 1)

    start = time.process_time()
    found = align(stream, index.parts.passages, anchors, 1, 1)
    middle = time.process_time()
    theirs = [traligner.alignment(line, witness, methods=METHODS)[0] for line, witness in pairs]
    ours, other = middle - start, time.process_time() - middle
    aligned = sum(len({match[0] for run in runs for match in run}) for runs in theirs)
    print(f"{len(pairs)} pairs of a line and its first witness, processor time on one thread")
    print(f"hagaha:    {ours * 1000:.0f} ms, {np.count_nonzero(found.size)} words aligned")
    print(
        f"traligner: {other * 1000:.0f} ms, {aligned} words aligned, {other / ours:.0f} times as long"
    )


if __name__ == "__main__":
    main()
