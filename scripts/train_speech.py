"""Train the `speech` model: one S-HMM, on five recorded voices, each at three speeds."""

import numpy as np
import soxr

from scripts import speech
from unweave.audio.recording import Recording
from unweave.methods.fshmm.training import train
from unweave.project.learned import MODEL_SUFFIX, save_learned
from unweave.recipes.examples import STATES
from unweave.runtime.app_folders import shipped_path
from unweave.runtime.steps import run_to_end

SPEEDS = (0.7, 0.85, 1.05)  # four of the voices are women's; slowed down, they stand in for men's


def main() -> None:
    takes = [
        soxr.resample(piece / piece.std(), speech.RATE * speed, speech.RATE)
        for voice in speech.talkers(seconds=45)
        for speed, piece in zip(SPEEDS, np.array_split(voice, len(SPEEDS)), strict=True)
    ]
    recording = Recording(np.concatenate(takes).astype(np.float32)[:, None], speech.RATE)
    model = run_to_end(train(recording, STATES, iterations=50))
    save_learned(model, shipped_path("models") / f"speech{MODEL_SUFFIX}")
    print(f"speech: {STATES} states from {recording.duration:.0f} s")


if __name__ == "__main__":
    main()
