"""Responses: how a source reaches each microphone, as the user measured it."""

from unweave.arrays import Array
from unweave.audio.guide_sounds import guide_sound
from unweave.errors import about
from unweave.guidance.guides.base import Context, Guide
from unweave.guidance.impulse_responses import load_response
from unweave.runtime.steps import Steps


class ResponseGuide(Guide):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.filters: dict[int, Array] = {}
        """The ``(channels, taps)`` responses, by the index of the source."""

    def load(self) -> Steps[None]:
        recording = self.context.recording
        cache = self.context.cache
        for index, source in enumerate(self.sources):
            if source.response:
                with about(f"source {source.name!r}"):
                    self.filters[index] = load_response(source.response, recording, cache)
                self.notes += guide_sound(source.response.audio, recording.sample_rate, cache).notes
        yield from ()
