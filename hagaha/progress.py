"""How long work reports how far it is."""

from collections.abc import Callable
from enum import StrEnum


class Stage(StrEnum):
    """A kind of work. Its value is an English label, and its name the key of its translations."""

    READING_CORPUS = "Reading the corpus"
    INDEXING = "Indexing"
    DOWNLOADING = "Downloading"
    UNPACKING = "Unpacking"
    FETCHING_IMAGES = "Fetching images"
    PULLING_PAGES = "Pulling pages"
    PUSHING_PAGES = "Pushing pages"
    STORING_PAGES = "Storing pages"
    LOADING_PAGES = "Loading pages"
    SAMPLING_HAND = "Sampling the hand"
    TRYING_MODELS = "Trying models"
    READING_PAGES = "Reading pages"
    RESCORING = "rescoring"
    RUNNING_METHOD = "Running a language-model method"
    CORRECTING_PAGES = "Correcting pages"
    FINDING_WITNESSES = "Finding witnesses"
    SCORING_CANDIDATES = "Scoring candidates"
    COMPUTING_FEATURES = "Computing features"
    CLASSIFYING = "Classifying candidates"
    WRITING_RESULT = "Writing the result"
    STORING_READINGS = "Storing readings"
    CUTTING_LINES = "cutting lines"
    DRAWING_BASELINES = "drawing baselines"
    TRAINING = "training"
    TRYING_SETTINGS = "Trying settings"
    LINKING = "Linking"
    COMPARING = "Comparing"
    ATTRIBUTING = "Attributing"


Progress = Callable[[Stage, int, int], None]
"""Called with the stage, the steps done and the steps in all (0 when not known)."""


def silent(stage: Stage, done: int, total: int) -> None:
    """Report nothing."""
