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
_SENTENCE_BYTES = 16_000
"""The shortest prompt that is used: two seconds of G.722."""


def talkers(seconds: float) -> list[Array]:
    """The samples of each voice at `RATE`: its sentences, until they last over ``seconds``."""
    voices = []
    for folder in sorted(path for path in _FOLDER.glob("??_??_?_*") if not path.is_symlink()):
        pieces: list[Array] = []
        for file in filter(_is_sentence, sorted(folder.glob("*.g722"))):
            with av.open(str(file), format="g722") as container:
                pieces += [frame.to_ndarray()[0] / 32768 for frame in container.decode(audio=0)]
            if sum(map(len, pieces)) > seconds * RATE:
                break
        voices.append(np.concatenate(pieces))
    if not voices:
        raise SystemExit(__doc__)
    return voices


def _is_sentence(file: Path) -> bool:
    is_speech = not any(word in file.name for word in _NOT_SPEECH)
    return is_speech and file.stat().st_size > _SENTENCE_BYTES
