"""Training data for a masked model: a WordPiece vocabulary, and windows with words masked."""

from collections import Counter
from collections.abc import Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hagaha.text.folding import LETTERS

IGNORED = -100
"""The label of a position that is not to be predicted."""

_ROLES = ("pad", "unk", "cls", "sep", "mask")
_SPELLINGS = {"\u05f3": "'", "\u05f4": '"', "\u05f0": "וו", "\u05f1": "וי", "\u05f2": "יי"}
_WORD = r"""[א-ת]+(?:["']+[א-ת]+)*'?|[^\W\x{5d0}-\x{5ea}]+|[^\w\s]"""
# Whole words are hidden as the spellcheck hides them, and single pieces as rescoring does.
_WORDS_HIDDEN, _PIECES_HIDDEN = 0.2, 0.1
# A recogniser's text has wrong words in it, so some hidden tokens show as another token.
_GARBLED = 0.1


def train_tokenizer(words: Counter[str], size: int) -> Any:
    """WordPiece of at most `size` tokens. Geresh and gershayim are part of the word, as in BEREL."""
    from tokenizers import Regex, Tokenizer, decoders, models, normalizers, pre_tokenizers
    from tokenizers.processors import TemplateProcessing
    from tokenizers.trainers import WordPieceTrainer
    from transformers import PreTrainedTokenizerFast

    special = {f"{role}_token": f"[{role.upper()}]" for role in _ROLES}
    # The trainer numbers the letters in hash order and breaks ties by number, unless given them.
    letters = [prefix + letter for prefix in ("", "##") for letter in LETTERS + "'\""]
    trainer = WordPieceTrainer(
        vocab_size=size,
        min_frequency=5,
        special_tokens=[*special.values(), *letters],
        show_progress=False,
    )
    learner = Tokenizer(models.WordPiece(unk_token="[UNK]"))
    learner.pre_tokenizer = pre_tokenizers.WhitespaceSplit()
    learner.train_from_iterator((f"{word} " * n for word, n in words.items()), trainer)

    vocabulary = learner.get_vocab()
    tokenizer = Tokenizer(models.WordPiece(vocabulary, unk_token="[UNK]"))
    tokenizer.normalizer = normalizers.Sequence(
        [
            normalizers.NFKD(),
            normalizers.StripAccents(),
            *(normalizers.Replace(sign, plain) for sign, plain in _SPELLINGS.items()),
            # A corpus is read without its punctuation, so the model could make nothing of it.
            normalizers.Replace(Regex(r"""[^\w\s'"]"""), " "),
        ]
    )
    tokenizer.pre_tokenizer = pre_tokenizers.Split(Regex(_WORD), "removed", invert=True)
    tokenizer.post_processor = TemplateProcessing(
        single="[CLS] $A [SEP]", special_tokens=[(t, vocabulary[t]) for t in ("[CLS]", "[SEP]")]
    )
    tokenizer.decoder = decoders.WordPiece(cleanup=False)
    return PreTrainedTokenizerFast(tokenizer_object=tokenizer, model_max_length=512, **special)


class Batch(NamedTuple):
    ids: NDArray[np.int64]
    labels: NDArray[np.int64]


class RunningText:
    """A running text in a model's tokens, from which windows of `window` tokens are cut."""

    def __init__(self, words: Sequence[str], tokenizer: Any, window: int) -> None:
        distinct = list(dict.fromkeys(words))
        # Tokenizers of RoBERTa's kind know the start of a word by the space before it.
        encoded = tokenizer([f" {word}" for word in distinct], add_special_tokens=False)
        pieces = dict(zip(distinct, encoded["input_ids"], strict=True))
        self.tokens = np.fromiter(chain.from_iterable(map(pieces.__getitem__, words)), np.int32)
        lengths = np.fromiter((len(pieces[word]) for word in words), np.int32)
        self._word = np.repeat(np.arange(len(words), dtype=np.int32), lengths)
        self.window = min(window, len(self.tokens))
        self.windows = len(self.tokens) // self.window
        self._mask = tokenizer.mask_token_id
        framed = tokenizer(tokenizer.mask_token)["input_ids"]
        middle = framed.index(self._mask)
        self._frame = framed[:middle], framed[middle + 1 :]

    def log_frequencies(self, vocabulary: int) -> NDArray[np.float64]:
        counts = np.bincount(self.tokens, minlength=vocabulary) + 0.5
        return np.log(counts / counts.sum())

    def batch(self, step: int, rows: int, seed: int, *, garbled: float = _GARBLED) -> Batch:
        """It depends on its arguments alone, so a resumed run sees what the first would have."""
        steps_a_pass = max(1, self.windows // rows)
        passes, place = divmod(step, steps_a_pass)
        shuffler = np.random.default_rng([seed, passes, 0])
        order = shuffler.permutation(self.windows)[place * rows : (place + 1) * rows]
        starts = order * self.window + shuffler.integers(self.window)
        places = (starts[:, None] + np.arange(self.window)) % len(self.tokens)
        tokens, word = self.tokens[places], self._word[places]

        random = np.random.default_rng([seed, step, 1])
        numbers = np.cumsum(np.diff(word, prepend=word[:, :1]) != 0, axis=1)
        hidden = np.take_along_axis(random.random(tokens.shape) < _WORDS_HIDDEN, numbers, axis=1)
        hidden |= random.random(tokens.shape) < _PIECES_HIDDEN
        hidden[0, self.window // 2] = True
        others = random.choice(self.tokens, tokens.shape)
        shown = np.where(random.random(tokens.shape) < garbled, others, self._mask)
        opening, closing = (np.tile(np.array(e, np.int64), (len(tokens), 1)) for e in self._frame)
        return Batch(
            np.hstack([opening, np.where(hidden, shown, tokens), closing]),
            np.hstack(
                [
                    np.full_like(opening, IGNORED),
                    np.where(hidden, tokens, IGNORED),
                    np.full_like(closing, IGNORED),
                ]
            ),
        )
