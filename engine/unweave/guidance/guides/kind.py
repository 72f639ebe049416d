"""Kinds: that a source is a voice, a bass, drums..."""

from unweave.guidance.guides.base import Context, Guide
from unweave.networks.inputs import NetworkInputs


class KindGuide(Guide):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.kinds = [context.project.kind_of(source).like for source in self.sources]
        """The shipped kind that each source is like. Other guides may `identify` an `any`."""
        self._differ = len(set(self.kinds)) > 1

    @property
    def describes_sources(self) -> bool:
        return self._differ

    def inform(self, inputs: NetworkInputs) -> None:
        inputs.kinds = self.kinds
