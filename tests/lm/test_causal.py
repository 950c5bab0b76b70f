import itertools
import math
import shutil

import numpy as np
import pytest
import torch
import transformers
from tokenizers import Tokenizer, models, pre_tokenizers, processors

from hagaha.errors import ModelError
from hagaha.lm.causal import CausalWords, MaskedWords, is_causal
from hagaha.lm.methods.fusion import Fusion, FusionOptions, word_model
from hagaha.page import Emissions, Line, Page
from tests.threads import torch_threads

SPECIAL = ["[PAD]", "[UNK]", "[CLS]", "[SEP]", "[MASK]"]
VOCABULARY = [*SPECIAL, "דבר", *"אבגדר", *(f"##{sign}" for sign in 'אבגדר"')]
PHRASES = [("אב",), ("דבר", "גד", "אבג"), ("אב", "דבר"), ("גד", "א'ר"), ("דבר", "גד", "אבד")]


def saved(folder, kind, config):
    torch.manual_seed(0)
    kind(config).save_pretrained(folder)
    pieces = models.WordPiece({t: i for i, t in enumerate(VOCABULARY)}, unk_token="[UNK]")
    tokenizer = Tokenizer(pieces)
    tokenizer.pre_tokenizer = pre_tokenizers.WhitespaceSplit()
    tokenizer.post_processor = processors.BertProcessing(("[SEP]", 3), ("[CLS]", 2))
    roles = ("pad_token", "unk_token", "bos_token", "eos_token", "mask_token")
    named = dict(zip(roles, SPECIAL, strict=True))
    transformers.PreTrainedTokenizerFast(tokenizer_object=tokenizer, **named).save_pretrained(
        folder
    )
    return str(folder)


SIZES = {
    "vocab_size": len(VOCABULARY),
    "hidden_size": 16,
    "num_hidden_layers": 1,
    "num_attention_heads": 2,
    "max_position_embeddings": 32,
    "initializer_range": 0.5,
}


@pytest.fixture(scope="module")
def causal(tmp_path_factory):
    config = transformers.GPT2Config(**SIZES, bos_token_id=2, eos_token_id=3)
    return saved(tmp_path_factory.mktemp("gpt"), transformers.GPT2LMHeadModel, config)


@pytest.fixture(scope="module")
def masked(tmp_path_factory):
    config = transformers.BertConfig(**SIZES, intermediate_size=16)
    return saved(tmp_path_factory.mktemp("bert"), transformers.BertForMaskedLM, config)


def naive(words, phrase):
    *before, word = (key.replace("'", '"') for key in phrase)
    before, word = (
        words.tokenizer.encode(text, add_special_tokens=False) for text in (" ".join(before), word)
    )
    total = 0.0
    for i, token in enumerate(word):
        if isinstance(words, CausalWords):
            ids, place = [2, *before, *word[:i]], -1
        else:
            ids, place = [2, *before, *word[:i], 4, *word[i + 1 :], 3], 1 + len(before) + i
        with torch.inference_mode():
            total += float(words.model(torch.tensor([ids])).logits[0, place].log_softmax(-1)[token])
    return total


@pytest.fixture(params=["causal", "masked"])
def words(request):
    return word_model(request.getfixturevalue(request.param), None)


def test_the_kind_of_model_is_read_from_its_folder(causal, masked):
    assert [is_causal(name) for name in (causal, masked, "ngram")] == [True, False, False]
    assert [type(word_model(name, None)) for name in (causal, masked)] == [CausalWords, MaskedWords]


@pytest.mark.parametrize("phrases", [PHRASES, PHRASES[1:]])
def test_a_batch_equals_one_token_at_a_time(words, phrases):
    assert words.logprobs(phrases) == pytest.approx([naive(words, p) for p in phrases], abs=1e-3)


def test_threads_do_not_change_a_score(words):
    phrases = list(itertools.product(["אב", "דבר", "גד", "אבג", "רבדגא"], repeat=3))
    with torch_threads(1):
        alone = words.logprobs(phrases)
    with torch_threads(3):
        assert words.logprobs(phrases) == alone


def test_unknown_and_overlong_words(words):
    unknown, overlong = words.logprobs([("אב", "שלום"), ("אב" * 20, "גד" * 20)])
    assert unknown == pytest.approx(-math.log(len(VOCABULARY)))
    assert -math.inf < overlong < 13 * unknown


def test_the_model_decides_between_equal_ctc_scores(words):
    matrix = np.log([[1e-9, 0.5, 0.5]]).astype(np.float32)
    lines = Line("l1", "דבר"), Line("l2", "", emissions=Emissions(matrix, ("", "א", "ב")))
    found = Fusion(words, FusionOptions(1, 0, 0)).search(Page("1r", lines), 1)
    expected = {word: math.log(0.5) + naive(words, ("דבר", word)) for word in "אב"}
    assert dict(found) == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("file", ["config.json", "model.safetensors", "tokenizer.json"])
def test_a_damaged_folder_is_named(causal, tmp_path, file):
    folder = shutil.copytree(causal, tmp_path / "copy")
    (folder / file).write_text("[")
    with pytest.raises(ModelError, match="copy"):
        CausalWords.load(folder)


def test_a_masked_model_is_not_loaded_as_causal(masked):
    with pytest.raises(ModelError, match="not a causal"):
        CausalWords.load(masked)
