"""References: a rough version of a source, such as a close microphone."""

from unweave.arrays import normalised
from unweave.audio.recording import Recording
from unweave.errors import about
from unweave.guidance.guides.base import Context, Guide
from unweave.guidance.masks import Masks
from unweave.guidance.reference_evidence import AlignedReference, load_reference, with_references
from unweave.networks.inputs import NetworkInputs
from unweave.runtime.stages import unmeasured
from unweave.runtime.steps import Steps

_CONFIDENCE = 3
"""The gain of marks on masks from references, which are sharper than the network's."""


class ReferenceGuide(Guide):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.references: dict[int, AlignedReference] = {}
        """The aligned references, by the index of the source."""

    @property
    def describes_moments(self) -> bool:
        return any(source.reference and not source.reference.hummed for source in self.sources)

    def load(self) -> Steps[None]:
        for index, source in enumerate(self.sources):
            if source.reference and not source.reference.hummed:
                with about(f"source {source.name!r}"):
                    loading = load_reference(
                        source.reference, self.context.recording, self.context.cache
                    )
                    self.references[index] = yield from unmeasured(loading)
                self.notes += self.references[index].sound.notes

    def refine(self, masks: Masks, inputs: NetworkInputs, clip: Recording) -> Steps[Masks]:
        """Refine the masks on the clip's own frames, on which the references are analysed."""
        if not self.references:
            return masks
        bands = masks.bands
        times = clip.times(bands.stft.times(clip.frames))
        shares = Masks(bands, masks.times, normalised(masks.shares)).on(bands, times)
        shares = yield from with_references(shares, self.references, clip, bands)
        return Masks(bands, times, shares, confidence=_CONFIDENCE)
