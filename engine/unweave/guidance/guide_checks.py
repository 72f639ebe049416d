"""Reading a source's guides ahead of a fit, so that a bad file is reported when it is added."""

from unweave.audio.recording import Recording
from unweave.errors import about
from unweave.events.pitch.reading import Pitches, pitches_of
from unweave.formats.times import Warn
from unweave.guidance.example_sounds import example_sound, sounding_examples
from unweave.guidance.impulse_responses import load_response
from unweave.guidance.reference_evidence import load_reference
from unweave.project.values import Source
from unweave.runtime.steps import Steps
from unweave.runtime.work_cache import WorkCache


def read_guides(
    source: Source, recording: Recording, cache: WorkCache, warn: Warn
) -> Steps[list[Pitches]]:
    """Read every file that the source's guides name into the cache, and return its pitches."""
    with about(f"source {source.name!r}"):
        pitches = yield from pitches_of(source, recording, cache, warn)
        if sounds := sounding_examples(source.examples):
            example_sound(sounds, recording, cache)
        if source.reference:
            yield from load_reference(source.reference, recording, cache)
        if source.response:
            load_response(source.response, recording, cache)
    return pitches
