"""The spectral half of an iteration: which factors are updated together, and in which order."""

from collections.abc import Iterator, Sequence
from itertools import zip_longest

from unweave.methods.gem import fused
from unweave.methods.gem.tiles import (
    Objective,
    SpectralModel,
    UpdateFactory,
    UpdateGroup,
    run_updates,
)


class SpectralUpdates:
    """The spectral updates of a run of iterations, during which no factor is held or set free."""

    def __init__(self, models: Sequence[SpectralModel], objective: Objective) -> None:
        self._models = models
        self._objective = objective
        self._passes = _passes(models)
        self.nmf = fused.Nmf(models, objective) if fused.suits(models, objective) else None

    def iterate(self, *, with_cost: bool) -> Iterator[float | None]:
        """Update every adaptive factor once, by eq. 30 of Ozerov et al. 2012, and renormalise.

        Each pass over the tiles updates one factor of every source, and then yields: the first the
        cost before any update, with the spectral priors, if that is wanted, and the others None.

        In place of the paper's ``xi / v^2`` and ``1 / v``, the update takes the two terms of the
        likelihood's gradient, whose difference is the same. The step is longer, and still cannot
        raise the cost.
        """
        penalty = sum(model.penalty() for model in self._models) if with_cost else 0.0
        for index, (group, factories) in enumerate(self._passes):
            is_first = with_cost and index == 0
            cost = self._run(group, factories, with_cost=is_first)
            yield cost + penalty if is_first else None
        for each in [self.nmf] if self.nmf else self._models:
            each.renormalise()

    def _run(self, group: UpdateGroup, factories: list[UpdateFactory], *, with_cost: bool) -> float:
        if self.nmf:
            return self.nmf.run_pass(group, factories, with_cost=with_cost)
        updates = [factory(self._objective) for factory in factories]
        return run_updates(self._models, self._objective, updates, with_cost=with_cost)


def _passes(models: Sequence[SpectralModel]) -> list[tuple[UpdateGroup, list[UpdateFactory]]]:
    """The updates for each pass over the tiles, with at most one from each model.

    If nothing adapts there is still one pass, which measures the cost.
    """
    passes: list[tuple[UpdateGroup, list[UpdateFactory]]] = []
    for group in (UpdateGroup.ACTIVATIONS, UpdateGroup.STATES, UpdateGroup.SPECTRA):
        for factories in zip_longest(*(model.updates(group) for model in models)):
            passes.append((group, [factory for factory in factories if factory]))
    return passes or [(UpdateGroup.ACTIVATIONS, [])]
