"""Signs that a separation has failed, which can be seen without the true stems."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from unweave.arrays import TINY, Array
from unweave.audio.recording import Recording
from unweave.pipeline.result import Separation
from unweave.project.values import Project, Source

_NEARLY_EVERYTHING = 0.95
"""The share of the energy that, on the measured recordings, only a failed stem exceeds."""
_MOST_CORRELATION = 0.44
"""The most correlation of two stems. Good ones have under 0.35, and halves of one sound have 1."""
_HEARD_S = 30
_LEAST_SHARE = 0.02
"""The share under which a stem is mostly bleed, and so like any other."""
_MAY_BE_FAINT = ("noise", "ambience")


class StemProducts:
    """The product of each stem with each other, over an excerpt of the separated stretch."""

    def __init__(self, project: Project, sound: Recording, count: int) -> None:
        separated = sound.clip(sound.span(project.settings.time or (0, sound.duration)))
        self._project = project
        self._start = separated.start
        self._spans = separated.excerpt_spans(_HEARD_S)
        self._products = np.zeros((count, count))

    def add(self, start: int, stems: Sequence[Array] | Array) -> None:
        """Take in a stretch of the stems, which begins at this sample."""
        offset = self._start - start
        for span in self._spans:
            inside = slice(max(span.start + offset, 0), max(span.stop + offset, 0))
            rows = [stem[inside].ravel() for stem in stems]
            if rows[0].size:
                self._products += [[first @ second for second in rows] for first in rows]

    def doubts(self, sources: Sequence[Source]) -> list[str]:
        """What looks wrong with the stems of these sources: one thing or nothing."""
        doubt = _doubt(self._products, sources, self._project) if len(sources) > 1 else ""
        return [doubt] if doubt else []


def doubts_about(separation: Separation) -> list[str]:
    """What looks wrong, each with what would help. Imported stems and microphones are trusted."""
    project = separation.project
    doubts = []
    for members in map(project.taking_part, project.groups().values()):
        sources = [project.sources[index] for index in members]
        is_trusted = separation.has_unwanted_sound or any(
            s.is_imported or s.microphones for s in sources
        )
        if members and not is_trusted:
            stems = [separation.audio[index] for index in members]
            sound = Recording(stems[0], separation.sample_rate)
            products = StemProducts(project, sound, len(stems))
            products.add(0, stems)
            doubts += products.doubts(sources)
    return doubts


def _doubt(products: Array, sources: Sequence[Source], project: Project) -> str:
    """What looks wrong, given the ``products`` of each stem with each other."""
    energies = np.diag(products)
    shares = energies / (energies.sum() + TINY)
    loudest = sources[int(shares.argmax())]
    faint = [
        s for s in sources if s is not loudest and project.kind_of(s).like not in _MAY_BE_FAINT
    ]
    is_speech = project.kind_of(loudest).like == "speech"
    if is_speech:  # whatever lies behind it may well be faint
        faint = [source for source in faint if project.kind_of(source).like == "speech"]
    if shares.max() > _NEARLY_EVERYTHING and faint:
        advice = (
            f"If you can hear “{faint[0].name}” in the recording, paint a few places where it is."
        )
        if faint[0].is_rest:
            advice = f"Paint a few places where “{loudest.name}” is not, or say what kind it is."
        return f"“{loudest.name}” took nearly everything. {advice}"
    for first, second in combinations(np.flatnonzero(shares > _LEAST_SHARE).tolist(), 2):
        if products[first, second] > _MOST_CORRELATION * np.sqrt(
            energies[first] * energies[second]
        ):
            return (
                f"“{sources[first].name}” and “{sources[second].name}” could hardly be told "
                "apart. Paint each where it stands out, trace the pitch of one, or mark where one "
                "is silent."
            )
    return ""
