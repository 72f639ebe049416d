"""Recorded speech from Debian's telephone prompt packages (see docs/credits.md).

apt-get install asterisk-core-sounds-{en,es,fr,it,ru}-g722
"""

from pathlib import Path

import av
import numpy as np

from unweave.arrays import Array

RATE = 16000
_FOLDER = Path("/usr/share/asterisk/sounds")
_NOT_SPEECH = ("tone", "beep", "monkeys", "weasels")


def talkers(seconds: float) -> list[Array]:
    """About this much of each voice, from its sentences."""
    voices = []
    for folder in sorted(path for path in _FOLDER.glob("??_??_?_*") if not path.is_symlink()):
        files = [
            f
            for f in sorted(folder.glob("*.g722"))
            if not any(word in f.name for word in _NOT_SPEECH)
        ]
        pieces: list[Array] = []
        for file in (file for file in files if file.stat().st_size > 16_000):
            with av.open(str(file), format="g722") as container:
                pieces += [frame.to_ndarray()[0] / 32768 for frame in container.decode(audio=0)]
            if sum(map(len, pieces)) > seconds * RATE:
                break
        voices.append(np.concatenate(pieces))
    if not voices:
        raise SystemExit(__doc__)
    return voices
