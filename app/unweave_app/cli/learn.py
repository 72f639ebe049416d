"""Learn a model from recordings of one source alone, to use as an example in any project."""

import argparse
from pathlib import Path

from unweave.audio import check_destination
from unweave.errors import UnweaveError
from unweave.project import MODEL_SUFFIX, model_path, save_learned
from unweave_app.cli.inputs import with_wildcards_expanded
from unweave_app.cli.terminal import printable, with_progress


def describe(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("inputs", nargs="+", type=Path, metavar="AUDIO", help="a file or a folder")
    where = parser.add_mutually_exclusive_group(required=True)
    where.add_argument("--name", help="install the model under this name")
    where.add_argument(
        "-o", "--output", type=Path, metavar="FILE", help=f"or write it here ({MODEL_SUFFIX})"
    )
    parser.add_argument(
        "--states", type=int, default=32, metavar="N", help="how many spectra (default: 32)"
    )
    parser.add_argument("--seed", type=int, default=0, metavar="N")
    parser.add_argument("--overwrite", action="store_true", help="replace a model that exists")


def run(options: argparse.Namespace) -> int:
    from unweave.audio import sounds_in
    from unweave.pipeline import learn_from_files

    if not 1 <= options.states <= 256 or options.seed < 0:
        raise UnweaveError("--states must be from 1 to 256, and --seed at least 0")
    sounds = [
        sound
        for given in with_wildcards_expanded(options.inputs)
        for sound in (sounds_in(given) if given.is_dir() else [given])
    ]
    path = options.output or model_path(options.name)
    check_destination([path], inputs=sounds, overwrite=options.overwrite)
    learning = learn_from_files(sounds, states=options.states, seed=options.seed)
    save_learned(with_progress(learning, "Learning"), path)
    print(printable(f"{options.states} spectra in {path}"))
    return 0
