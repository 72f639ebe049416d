"""Signs that a separation has failed, which can be seen without the true stems."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from unweave.arrays import TINY, Array
from unweave.audio.recording import Recording
from unweave.pipeline.result import Separation
from unweave.project.values import Project, Source

_NEARLY_EVERYTHING = 0.95
"""Of the stems' energy. On the recordings that are measured, only a failed result has more."""
_MOST_CORRELATION = 0.44
"""Between two stems. Good ones have less than 0.35, and two halves of one sound have 1."""
_HEARD_S = 30
_LEAST_SHARE = 0.02
"""A fainter stem is mostly bleed, and so like any other."""
_MAY_BE_FAINT = ("noise", "ambience")


def doubts_about(separation: Separation) -> list[str]:
    """What looks wrong, each with what would help. Imported stems are taken on trust."""
    project = separation.project
    doubts = []
    for members in map(project.taking_part, project.groups().values()):
        sources = [project.sources[index] for index in members]
        is_trusted = separation.has_unwanted_sound or any(s.is_imported for s in sources)
        if len(members) > 1 and not is_trusted:
            rows = [_sample_of(separation, index) for index in members]
            products = np.array([[first @ second for second in rows] for first in rows], float)
            if doubt := _doubt(products, sources, project):
                doubts.append(doubt)
    return doubts


def _sample_of(separation: Separation, index: int) -> Array:
    stem = Recording(separation.audio[index], separation.sample_rate)
    separated = stem.clip(stem.span(separation.project.settings.time or (0, stem.duration)))
    return separated.excerpt(_HEARD_S).samples.ravel()


def _doubt(products: Array, sources: Sequence[Source], project: Project) -> str:
    """``products`` are those of each stem with each other."""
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
