import json
import math
import os
import random
import shutil
from concurrent.futures import ThreadPoolExecutor

import pytest
import torch
import transformers
from huggingface_hub import hf_hub_download
from tokenizers import Regex, Tokenizer, models, pre_tokenizers, processors

from hagaha.errors import ModelError
from hagaha.io.home import home, write_record
from hagaha.lm import choose_masked, masked, variants
from hagaha.lm.berel import find_model
from hagaha.lm.masked import MaskedScorer
from hagaha.lm.rescore import rescore
from hagaha.lm.scores import LineCandidates
from hagaha.page import Hypothesis, Line, Page
from tests.threads import torch_threads

SPECIAL = ["[PAD]", "[UNK]", "[CLS]", "[SEP]", "[MASK]"]
LETTERS = "אבגדר"
VOCABULARY = [*SPECIAL, 'א"ר', '"', "דבר", *LETTERS, *(f"##{letter}" for letter in LETTERS)]
MULTILINGUAL = "google-bert/bert-base-multilingual-cased"


def save_tokenizer(folder, pre_tokenizer):
    pieces = models.WordPiece({t: i for i, t in enumerate(VOCABULARY)}, unk_token="[UNK]")
    tokenizer = Tokenizer(pieces)
    tokenizer.add_special_tokens(SPECIAL)
    tokenizer.pre_tokenizer = pre_tokenizer
    tokenizer.post_processor = processors.BertProcessing(("[SEP]", 3), ("[CLS]", 2))
    tokenizer.save(str(folder / "tokenizer.json"))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A random BERT whose tokenizer, like BEREL's, claims to be BERT's but keeps א"ר whole."""
    folder = tmp_path_factory.mktemp("tiny")
    torch.manual_seed(0)
    config = transformers.BertConfig(
        vocab_size=len(VOCABULARY),
        hidden_size=16,
        num_hidden_layers=1,
        num_attention_heads=2,
        intermediate_size=16,
        max_position_embeddings=64,
        initializer_range=0.5,
    )
    transformers.BertForMaskedLM(config).save_pretrained(folder)
    words = Regex(r"""\w+(?:"\w)?'?|\S""")
    save_tokenizer(folder, pre_tokenizers.Split(words, "removed", invert=True))
    (folder / "tokenizer_config.json").write_text(json.dumps({"tokenizer_class": "BertTokenizer"}))
    return folder


@pytest.fixture(scope="module")
def scorer(folder):
    return MaskedScorer.load(folder)


@pytest.fixture
def copy(folder, tmp_path):
    return shutil.copytree(folder, tmp_path / "copy")


@pytest.fixture
def float32(monkeypatch):
    monkeypatch.setattr(masked, "has_bfloat16", lambda device: False)


def page_of(*lines):
    """Each line is given as its beams, the best first."""
    beams = [tuple(Hypothesis(text, -i) for i, text in enumerate(texts)) for texts in lines]
    return Page("p", tuple(Line(str(i), b[0].text, hypotheses=b) for i, b in enumerate(beams)))


def means(page, scorer, **options):
    lines = rescore(page, scorer, **options).lines
    return [[beam.lm_logprob for beam in line.hypotheses] for line in lines]


def naive(scorer, text, before, after):
    tokenizer = scorer.tokenizer
    ids = tokenizer(f"{before} {text} {after}")["input_ids"]
    start, count = 1 + len(tokenizer.tokenize(before)), len(tokenizer.tokenize(text))
    total = 0.0
    for i in range(start, start + count):
        hidden = torch.tensor([[*ids[:i], tokenizer.mask_token_id, *ids[i + 1 :]]])
        with torch.no_grad():
            total += scorer.model(hidden).logits[0, i].log_softmax(-1)[ids[i]].item()
    return total / count


@pytest.mark.parametrize(("before", "after"), [("", ""), ('א"ר אב', "דבר גד")])
def test_batches_agree_with_masking_one_token_at_a_time(scorer, monkeypatch, before, after):
    monkeypatch.setattr(masked, "_BATCH_ROWS", 7)
    rng = random.Random(0)
    words = ['א"ר', "דבר", "רבר", "אב", "אד", "ג"]
    texts = [" ".join(rng.choices(words, k=rng.randint(1, 4))) for _ in range(30)]
    expected = [naive(scorer, text, before, after) for text in texts]
    assert scorer.mean_logprobs(texts, before, after) == pytest.approx(expected, abs=1e-4)


def test_exact_rescoring_is_the_naive_score_between_the_neighbours(scorer):
    beams = ["דבר אב ג ד אד", "רבר אב ג ד אב", "דבראב ג"]
    found = means(page_of(['א"ר אב'], beams, ["גד"]), scorer, exact=True)[1]
    assert found == pytest.approx([naive(scorer, b, 'א"ר אב', "גד") for b in beams], abs=1e-4)


@pytest.mark.parametrize("architecture", ["Bert", "ModernBert", "RoFormer"])
def test_with_a_reach_of_the_whole_line_one_variant_scores_as_the_naive_twin(
    scorer, monkeypatch, float32, architecture
):
    monkeypatch.setattr(variants, "REACH", 20)
    monkeypatch.setattr(variants, "WINDOW", 20)
    special = dict.fromkeys(["pad", "bos", "eos", "cls", "sep"], 0)
    config = getattr(transformers, f"{architecture}Config")(
        vocab_size=len(VOCABULARY),
        hidden_size=16,
        num_hidden_layers=2,
        num_attention_heads=2,
        intermediate_size=16,
        initializer_range=0.5,
        **{f"{name}_token_id": number for name, number in special.items()},
    )
    torch.manual_seed(0)
    model = transformers.AutoModelForMaskedLM.from_config(config)
    other = MaskedScorer(architecture, model, scorer.tokenizer)
    # The first beam, and then a word replaced, joined, split, lost and gained.
    beams = ["דבר אב גד", "רבר אב גד", "דבר אבגד", "דבר אב ג ד", "דבר גד", "דבר אב גד ר"]
    found = means(page_of(["אד"], beams, ["ג"]), other)[1]
    assert found == pytest.approx([naive(other, b, "אד", "ג") for b in beams], abs=1e-4)


def test_combinations_of_variants_cost_nothing_more_and_add_up(scorer):
    beams = [f"{first} אב גד אב {last}" for last in ("ג", "אד") for first in ("דבר", "רבר")]
    rows = []
    with scorer.model.cls.register_forward_pre_hook(lambda _, given: rows.append(len(given[0]))):
        scorer.scores([LineCandidates("", beams[:3], "")])
        without = sum(rows)
        [[neither, one, other, both]] = scorer.scores([LineCandidates("", beams, "")])
    assert sum(rows) == 2 * without
    assert len({neither.logprob, one.logprob, other.logprob}) == 3
    assert both.logprob == pytest.approx(one.logprob + other.logprob - neither.logprob)
    assert both.tokens == len(scorer.tokenizer.tokenize(beams[3]))


def test_bfloat16_stays_close_and_leaves_the_weights_alone(scorer, monkeypatch, float32):
    page = page_of(["דבר אב גד", "רבר אב גד", "דבר אבגד"])
    [full], exact = means(page, scorer), means(page, scorer, exact=True)
    monkeypatch.setattr(masked, "has_bfloat16", lambda device: True)
    [halved] = means(page, scorer)
    assert halved != full
    assert halved == pytest.approx(full, abs=0.1)
    assert means(page, scorer, exact=True) == exact


@pytest.mark.parametrize("halved", [False, True])
def test_neither_threads_nor_earlier_pages_change_a_score(folder, scorer, monkeypatch, halved):
    monkeypatch.setattr(masked, "has_bfloat16", lambda device: halved)
    rng = random.Random(0)
    texts = [" ".join(rng.choices(["דבר", "רבר", "אב", "ג"], k=5)) for _ in range(40)]
    page = page_of(texts[:10], texts[10:20])
    with torch_threads(1):
        alone = means(page, MaskedScorer.load(folder))
    with torch_threads(3):
        means(page_of(texts[5:15], texts[20:]), scorer)
        assert means(page, scorer) == alone
        with ThreadPoolExecutor(1) as later:
            assert later.submit(torch.get_num_threads).result() == torch.get_num_threads() == 3


def test_the_head_sees_one_position_and_shared_inputs_run_once(scorer):
    shapes = []
    with scorer.model.cls.register_forward_pre_hook(lambda _, given: shapes.append(given[0].shape)):
        scorer.mean_logprobs(["דבר אב", "דבר אד"])
    assert shapes == [(5, 1, 16)]


def test_unknown_and_empty_texts_score_as_a_guess(scorer):
    assert scorer.mean_logprobs(["", "ש"]) == [-math.log(len(VOCABULARY))] * 2
    assert scorer.mean_logprobs([]) == []
    [scores, none] = scorer.scores([LineCandidates("", ["", "ש"], ""), LineCandidates("", [], "")])
    assert ([score.mean for score in scores], none) == ([-math.log(len(VOCABULARY))] * 2, [])


def test_a_line_longer_than_the_model_is_scored_in_windows(scorer):
    first, second = scorer.mean_logprobs(["אב " * 50 + "ג", "אב " * 50 + "ד"], "ג " * 99, "ד " * 99)
    assert first != second


def test_abbreviations_stay_whole(scorer):
    assert scorer.tokenizer.tokenize('א"ר דבר') == ['א"ר', "דבר"]


def test_a_tokenizer_that_splits_abbreviations_is_refused(copy):
    save_tokenizer(copy, pre_tokenizers.BertPreTokenizer())
    with pytest.raises(ModelError, match="splits"):
        MaskedScorer.load(copy)


def test_auto_loads_an_installed_berel(folder, scorer):
    write_record(shutil.copytree(folder, home() / "language-models" / "berel"), {})
    chosen = choose_masked("auto")
    assert chosen.name == "berel"
    assert chosen.mean_logprobs(["דבר"]) == scorer.mean_logprobs(["דבר"])


def test_berel_rescores_an_abbreviation_as_one_token(folder, float32):
    write_record(shutil.copytree(folder, home() / "language-models" / "berel"), {})
    berel = choose_masked("berel")
    [found] = means(page_of(["דבר", "א״ר"]), berel)
    assert found == pytest.approx([naive(berel, t, "", "") for t in ("דבר", 'א"ר')], abs=1e-4)
    [scores] = berel.scores([LineCandidates("", ["דבר אב", 'א"ר אב'], "")])
    assert [score.tokens for score in scores] == [3, 3]


def test_a_model_without_its_head_is_refused(copy, scorer):
    scorer.model.bert.save_pretrained(copy)
    with pytest.raises(ModelError, match="not a masked language model"):
        MaskedScorer.load(copy)


@pytest.mark.parametrize("file", ["model.safetensors", "tokenizer.json", "config.json"])
def test_a_damaged_file_gives_one_line(copy, file):
    (copy / file).write_bytes(b"{")
    with pytest.raises(ModelError, match=r"copy: cannot load[^\n]*\Z"):
        MaskedScorer.load(copy)


def test_a_model_without_a_tokenizer_is_refused(copy):
    (copy / "tokenizer.json").unlink()
    with pytest.raises(ModelError, match="tokenizer"):
        MaskedScorer.load(copy)


def test_a_real_model_prefers_hebrew_to_a_misreading():
    if os.environ.get("CI"):
        for file in ("config.json", "tokenizer.json", "tokenizer_config.json", "model.safetensors"):
            hf_hub_download(MULTILINGUAL, file)
    try:
        find_model(MULTILINGUAL)
    except ModelError:
        pytest.skip(f"{MULTILINGUAL} is not in the Hugging Face cache; CI=1 downloads it")
    texts = ["ירושלים היא העיר הגדולה ביותר בישראל", "ידושלים היא העיד הגרולה כיותר בישראל"]
    right, misread = choose_masked(MULTILINGUAL).mean_logprobs(texts)
    assert right > misread + 1
