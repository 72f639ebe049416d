"""Check one of UVR's MDX-Net files and remember its numbers, for `--first-guess FILE`."""

import argparse
from pathlib import Path
from typing import get_args

from unweave import separator
from unweave_app.cli.terminal import ExitStatus, printable, with_progress


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", type=Path, help="an ONNX file")
    parser.add_argument("--gives", required=True, choices=get_args(separator.Stem), help="its stem")
    parser.add_argument("--n-fft", required=True, type=int, metavar="N", help="as UVR lists it")
    parser.add_argument(
        "--compensate", type=float, default=1.0, metavar="GAIN", help="as UVR lists it (default: 1)"
    )


def run(options: argparse.Namespace) -> ExitStatus:
    model = with_progress(separator.mdx_net(options.model), "Loading")
    card = model.card(options.gives, options.n_fft, options.compensate)
    with_progress(separator.adopt_card(options.model, card), "Testing")
    print(printable(f"{options.model} has passed its test; use it with --first-guess"))
    return ExitStatus.DONE
