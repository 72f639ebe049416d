"""Separating straight into files, for projects whose blocks need nothing more once they are joined.

The whole stems are then never held, in memory or in working files, and the disk works while the
cores do.
"""

from collections.abc import Collection, Sequence
from pathlib import Path

from unweave.arrays import Array
from unweave.audio.recording import Recording
from unweave.pipeline.channel_correction import corrected_recording
from unweave.pipeline.doubts import StemProducts
from unweave.pipeline.exporting import can_export_in_stretches, export_notes, exporting_in_stretches
from unweave.pipeline.groups import Group
from unweave.pipeline.guess_choice import Guesser
from unweave.pipeline.joining import Receiver
from unweave.pipeline.result import Report, Workspace
from unweave.project.values import Project
from unweave.runtime.steps import Steps


def can_stream(project: Project, recording: Recording) -> bool:
    """Whether `stream_to_files` would write what a whole run and an export would."""
    has_later_work = (
        project.removals
        or project.settings.time
        or project.bleed_source
        or len(project.groups()) != 1
        or any(source.is_finished or source.is_imported for source in project.sources)
    )
    return not has_later_work and can_export_in_stretches(project, recording)


def stream_to_files(
    project: Project,
    recording: Recording,
    workspace: Workspace,
    paths: Sequence[Path],
    *,
    may_replace: Collection[Path] = (),
) -> Steps[Report]:
    """Separate a project `with_all_sources` straight into its `export_destinations`."""
    count = len(project.sources)
    group = Group(project, range(count), recording, workspace.cache.within(None))
    corrected = yield from corrected_recording(project, recording, workspace)
    guesser = Guesser(corrected.recording, corrected.cache)
    products = StemProducts(project, recording, count)
    with exporting_in_stretches(project, recording, paths, may_replace=may_replace) as write:

        def receive(start: int, stems: Array) -> None:
            if not any(source.microphones for source in project.sources):
                products.add(start, stems)
            write(start, stems)

        fit = yield from group.fit_into(_in_order(receive), corrected, None, None, guesser)
    is_trusted = fit.has_unwanted_sound or fit.leaks is not None
    doubts = [] if is_trusted else products.doubts(project.sources)
    notes = [*dict.fromkeys(fit.notes), *doubts, *export_notes(project, recording)]
    return Report(paths, fit.method, notes)


def _in_order(receive: Receiver) -> Receiver:
    """A receiver that holds each stretch back until all before it have been passed on."""
    waiting: dict[int, Array] = {}
    position = 0

    def take(start: int, stems: Array) -> None:
        nonlocal position
        waiting[start] = stems
        while (ready := waiting.pop(position, None)) is not None:
            receive(position, ready)
            position += ready.shape[1]

    return take
