"""Separate projects or recordings, and write a file for each stem."""

import argparse
from functools import partial

from unweave import Project, load
from unweave_app.cli import batch, separate_flags
from unweave_app.cli.terminal import ExitStatus


def add_arguments(parser: argparse.ArgumentParser) -> None:
    batch.add_arguments(parser)
    separate_flags.add_flags(parser)


def run(options: argparse.Namespace) -> ExitStatus:
    separate_flags.check_flags(options)
    template = None
    if options.project:
        template = separate_flags.with_take(load(options.project), options.take)

    def before_opening(project: Project) -> Project:
        if template:
            project = template.applied_to(project.audio)
        else:
            project = separate_flags.with_take(project, options.take)
        return separate_flags.apply_before_opening(options, project)

    after_opening = partial(separate_flags.apply_after_opening, options)
    protected = template.files() if template else []
    return batch.run(options, before_opening, after_opening, protected=protected)
