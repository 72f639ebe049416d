"""The stages of a piece of work, listed once with their weights, so that its body has no sums.

class _Fit(Stages):
    analysing = Stage(1, "Analysing")
    iterating = Stage(9, "GEM")

analysis = yield from _Fit.analysing.run(analyse(clip, bands))
"""

from dataclasses import dataclass
from typing import TypeVar

from unweave.runtime.steps import Step, Steps, rescaled

Value = TypeVar("Value")


@dataclass
class Stage:
    """One stretch of a piece of work. `Stages` sets its start and stop, as shares of the whole."""

    weight: float
    """Roughly how long the stage takes, against the others."""
    title: str = ""
    """The title. Left empty, the stage's steps keep their own."""
    start: float = 0.0
    stop: float = 1.0

    def run(self, steps: Steps[Value]) -> Steps[Value]:
        """Run the work, with its progress scaled into this stage."""
        return rescaled(steps, self.start, self.stop, self.title)

    def step(self, done: float = 0.0) -> Step:
        """A step that says that this much of the stage is done, for work that is no generator."""
        return Step(self.start + done * (self.stop - self.start), self.title)


class Stages:
    """A list of stages: each `Stage` in a subclass's body gets its stretch, in written order."""

    def __init_subclass__(cls) -> None:
        stages = [stage for stage in vars(cls).values() if isinstance(stage, Stage)]
        total = sum(stage.weight for stage in stages)
        done = 0.0
        for stage in stages:
            stage.start = done / total
            done += stage.weight
            stage.stop = done / total


def titled(title: str, steps: Steps[Value]) -> Steps[Value]:
    """Run the work under this title."""
    return rescaled(steps, 0, 1, title)


def nth(index: int, count: int, steps: Steps[Value]) -> Steps[Value]:
    """The work as one of ``count`` equal pieces, counted from zero."""
    return rescaled(steps, index / count, (index + 1) / count)


def unmeasured(steps: Steps[Value], title: str = "") -> Steps[Value]:
    """Work that is brief or usually cached. It can be cancelled, but does not move the progress."""
    return rescaled(steps, 0, 0, title)
