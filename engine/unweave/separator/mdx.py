"""The MDX-Net files of Ultimate Vocal Remover, which do not say how they are framed."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from unweave.errors import UnweaveError
from unweave.project import schema
from unweave.runtime.part_files import replacing
from unweave.separator.cards import Card, Output, Spectrogram, kept_card_path

Stem = Literal["vocals", "instrumental", "drums", "bass", "other"]
_HOP = 1024
_RATE = 44100
_ZEROED_BINS = 3
_VOCALS = Output("vocals", "voice")
_OUTPUTS = {"vocals": _VOCALS, "drums": Output("drums", "drums"), "bass": Output("bass", "bass")}


@dataclass(frozen=True)
class MdxNet:
    """What such a file does say."""

    model: Path
    bins: int
    frames: int

    @property
    def likely_stem(self) -> Stem:
        return "instrumental" if "inst" in self.model.name.lower() else "vocals"

    @property
    def likely_size(self) -> int:
        """What Kim_Vocal_2, Voc_FT and Inst_HQ_3 are believed to use."""
        return max(6144 if self.likely_stem == "instrumental" else 7680, 2 * self.bins)

    def card(self, stem: Stem, n_fft: int, compensate: float) -> Card:
        if n_fft % 2 or not 2 * self.bins - 2 <= n_fft <= 65536:
            raise UnweaveError(f"n_fft must be even, and from {2 * self.bins} to 65536")
        if not 0.5 <= compensate <= 2:
            raise UnweaveError("the compensation must be from 0.5 to 2")
        framing = Spectrogram(
            size=n_fft, hop=_HOP, bins=self.bins, zeroed_bins=_ZEROED_BINS, gain=compensate
        )
        return Card(
            title=self.model.stem,
            sample_rate=_RATE,
            piece_frames=_HOP * (self.frames - 1),
            outputs=(_OUTPUTS.get(stem) or Output(stem),),
            remainder=_VOCALS if stem == "instrumental" else None,
            spectrogram=framing,
        )


class NumbersNeededError(UnweaveError):
    """A model is an MDX-Net, and has no card yet."""

    def __init__(self, net: MdxNet) -> None:
        super().__init__(
            f"{net.model}: this is an MDX-Net, which does not say its n_fft or its stem. Give them "
            "once, with Use a File in Sources > Get a Neural Model, or with `unweave add-model`"
        )
        self.net = net


def is_mdx(name: str, shape: Sequence[Any]) -> bool:
    """By a model's input."""
    is_sized = len(shape) == 4 and all(isinstance(size, int) for size in shape[1:])
    return name == "input" and is_sized and shape[1] == 4


def keep_card(model: Path, card: Card) -> None:
    """In the user's data folder, as the model's own may be another program's."""
    path = kept_card_path(model)
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as part:
        part.write_text(schema.render(schema.to_data(card)), "utf-8")
