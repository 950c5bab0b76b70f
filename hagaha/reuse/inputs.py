"""What the vote is given beside the pages, the index and the settings."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from hagaha.page import Line, Page
from hagaha.profile import NO_PROFILE, Profile, tuned
from hagaha.reuse.ablation import NOTHING_LEFT_OUT, Ablation
from hagaha.reuse.classifier.model import CAUTION, Classifier
from hagaha.reuse.lattice.profile_stats import ProfileStats, profile_stats_of
from hagaha.reuse.witnesses.gather import PageTexts
from hagaha.settings import Default, Settings
from hagaha.text.marks import as_witness


@dataclass(frozen=True, slots=True)
class Weights:
    """What `hagaha tune` may set. All but `caution` scale log-odds."""

    caution: float = CAUTION
    ink: float = 0.3
    beam_lm: float = 0.4
    """`ink` weights the CTC score and `beam_lm` the language model's rescoring of beams.

    Both were chosen on Cambridge pages that neither trained the recogniser nor measure it.
    """
    method_for: float = 4.0
    method_against: float = 1.0
    """Log-odds for and against from a method that always agrees with the classifier.

    Chosen with `python -m benchmarks.methods --validate`.
    """


@dataclass(frozen=True)
class VoteInputs:
    """The one record that every caller of the vote fills in. `hagaha.correct` explains the first four.

    `classifier` replaces the shipped one and `ablation` leaves parts out, for measuring them.
    """

    profile: Profile = NO_PROFILE
    references: Sequence[Page] = ()
    context: Sequence[Page] = ()
    transcriptions: Sequence[Page] = ()
    classifier: Classifier | None = None
    ablation: Ablation = NOTHING_LEFT_OUT

    @cached_property
    def reference_texts(self) -> PageTexts | None:
        pages = [
            replace(page, lines=tuple(Line(line.key, as_witness(line.text)) for line in page.lines))
            for page in self.references
        ]
        return PageTexts(pages) if pages else None

    @cached_property
    def profile_stats(self) -> ProfileStats | None:
        return profile_stats_of(self.profile) if self.profile.pairs else None

    @property
    def weights(self) -> Weights:
        return tuned(Weights(), "vote", self.profile.tuning)

    def min_confidence(self, settings: Settings) -> float:
        """The value that the user set, or else the profile's, or else the default."""
        if not isinstance(settings.min_confidence, Default):
            return settings.min_confidence
        return min(
            max(float(self.profile.tuning.get("min_confidence", settings.min_confidence)), 0.0), 1.0
        )


CORPUS_ALONE = VoteInputs()
