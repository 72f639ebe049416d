"""Learn a model from recordings of one source alone, to use as an example in any project."""

import argparse
from pathlib import Path

from unweave import audio, pipeline
from unweave.errors import UnweaveError
from unweave.project import MODEL_SUFFIX, model_path, save_learned
from unweave_app.cli.inputs import with_wildcards_expanded
from unweave_app.cli.terminal import ExitStatus, printable, with_progress

_MOST_STATES = 256


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("inputs", nargs="+", type=Path, metavar="AUDIO", help="a file or a folder")
    destination = parser.add_mutually_exclusive_group(required=True)
    destination.add_argument("--name", help="install the model under this name")
    destination.add_argument(
        "-o", "--output", type=Path, metavar="FILE", help=f"or write it here ({MODEL_SUFFIX})"
    )
    parser.add_argument(
        "--states", type=int, default=32, metavar="N", help="how many spectra (default: 32)"
    )
    parser.add_argument("--seed", type=int, default=0, metavar="N")
    parser.add_argument("--overwrite", action="store_true", help="replace a model that exists")


def run(options: argparse.Namespace) -> ExitStatus:
    if not 1 <= options.states <= _MOST_STATES or options.seed < 0:
        raise UnweaveError(f"--states must be from 1 to {_MOST_STATES}, and --seed at least 0")
    sounds: list[Path] = []
    for given in with_wildcards_expanded(options.inputs):
        sounds += audio.sounds_in(given) if given.is_dir() else [given]
    path = options.output or model_path(options.name)
    audio.check_destination([path], inputs=sounds, overwrite=options.overwrite)
    learning = pipeline.learn_from_files(sounds, states=options.states, seed=options.seed)
    save_learned(with_progress(learning, "Learning"), path, overwrite=options.overwrite)
    print(printable(f"{options.states} spectra in {path}"))
    return ExitStatus.DONE
