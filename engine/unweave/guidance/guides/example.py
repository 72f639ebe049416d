"""Examples: a source alone, in other files or in a stretch of the recording.

The recipes learn spectra from them. As evidence, they only tell what kind of sound it is.
"""

from unweave.audio.guide_sounds import guide_sound
from unweave.errors import about
from unweave.guidance.example_sounds import example_key, example_sound, sounding_examples
from unweave.guidance.guides.base import Guide
from unweave.networks.embedding import Embedder
from unweave.runtime.steps import Steps

_CLASSIFIED_S = 15
"""The length of the excerpt that is classified: about one tile of the network."""


class ExampleGuide(Guide):
    @property
    def describes_sources(self) -> bool:
        return any(source.examples for source in self.sources)

    def load(self) -> Steps[None]:
        sample_rate = self.context.recording.sample_rate
        for source in self.sources:
            for path in filter(None, (example.audio for example in source.examples)):
                with about(f"source {source.name!r}"):
                    self.notes += guide_sound(path, sample_rate, self.context.cache).notes
        yield from ()

    def identify(self, kinds: list[str]) -> Steps[None]:
        if not self.context.project.settings.uses_evidence:
            return
        cache = self.context.cache
        # A saved model has no sound to classify, and may be just as pitched as another's example.
        has_an_unheard_rival = any(
            kind == "any" and source.examples and not sounding_examples(source.examples)
            for kind, source in zip(kinds, self.sources, strict=True)
        )
        for index, source in enumerate(self.sources):
            examples = sounding_examples(source.examples)
            if kinds[index] == "any" and examples:
                with about(f"source {source.name!r}"):
                    sound = example_sound(examples, self.context.recording, cache)
                embedder = Embedder(
                    sound.excerpt(_CLASSIFIED_S), (0, 1), cache.within(example_key(examples))
                )
                kind = (yield from embedder.at(embedder.tiles[0])).kind()
                kinds[index] = "any" if kind == "pitched" and has_an_unheard_rival else kind
