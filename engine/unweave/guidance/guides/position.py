"""Positions: where a source is between the channels."""

from unweave.guidance.guides.base import Context, Guide
from unweave.guidance.placing import are_blurred, directions_of, survey
from unweave.networks.inputs import NetworkInputs
from unweave.project.guides import Position
from unweave.runtime.stages import unmeasured
from unweave.runtime.steps import Steps
from unweave.spatial.delays import find_delays
from unweave.spatial.space import Space


class PositionGuide(Guide):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.searches = True
        """Whether sources with no position are looked for. Not if other guides describe them."""
        self.space = Space.MONO
        self.positions: list[Position | None] = [None] * len(self.sources)
        self.delays: list[Position] = []
        """A room's directions, as many as there are sources, not yet given to any."""
        self.are_blurred = False
        """Whether the sources stand apart in stereo, though their ridges are not all sharp."""

    def load(self) -> Steps[None]:
        project = self.context.project
        recording = self.context.recording
        cache = self.context.cache
        self.space, self.positions = yield from survey(
            project, recording, cache, described=not self.searches
        )
        if self.space is Space.ROOM and not any(self.positions):
            directions = yield from unmeasured(directions_of(project, recording, cache))
            self.delays = find_delays(directions, len(self.sources))
        if self.space is Space.PANNED and recording.channels == 2:
            self.are_blurred = yield from unmeasured(
                are_blurred(project, recording, cache, self.positions)
            )
        if recording.channels > 1 and any(source.response for source in self.sources):
            self.space = Space.ROOM
            self.positions = [source.position for source in self.sources]
        if self.searches and self.space in (Space.MONO, Space.CROWDED):
            self.notes.append(
                "Nothing tells these sources apart, as they share one place. "
                "Paint a few marks on each, or say what kind of sound it is."
            )

    def inform(self, inputs: NetworkInputs) -> None:
        inputs.positions = self.positions
