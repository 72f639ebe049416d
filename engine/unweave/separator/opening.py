"""Finding a separator and its card, and checking it once before it is used."""

from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from hashlib import sha256
from pathlib import Path

from unweave.errors import UnweaveError, about
from unweave.runtime.disk_cache import DiskCache
from unweave.runtime.safe_files import read_start
from unweave.runtime.stages import unmeasured
from unweave.runtime.steps import Steps, interruptible
from unweave.runtime.work_cache import WorkCache
from unweave.separator.cards import Card, card_of, model_digest, separator_file, shipped_cards
from unweave.separator.mdx import MdxNet, NumbersNeededError, keep_card
from unweave.separator.running import run_model
from unweave.separator.self_test import UnfitModelError, run_self_test

_PASSED = DiskCache("self-tests", most_bytes=2**20)
"""An empty file for each model and card that have passed."""


@dataclass(frozen=True, eq=False)
class Separator:
    """A model that has been found and checked."""

    file: Path
    digest: str
    own_card: Card | None
    """The card that was found for its file or its name. Without one, its shapes decide."""
    card: Card


def open_separator(first_guess: str, cache: WorkCache) -> Steps[Separator]:
    """Open the separator that `Settings.first_guess` names. One that works on a spectrogram is
    tested first, as a wrong framing gives no error, only wrong stems."""
    file = separator_file(first_guess)
    digest = yield from unmeasured(
        interruptible(lambda _: model_digest(file)), "Checking the model"
    )
    own_card = card_of(file) or shipped_cards().get(first_guess)
    if own_card and own_card.spectrogram:
        if (fault := cache.get(unfit := ("unfit", digest, own_card))) is None:
            try:
                yield from unmeasured(check_fitness(file, own_card), "Testing the model")
                return Separator(file, digest, own_card, own_card)
            except UnfitModelError as error:
                cache.put(unfit, fault := str(error), 1000)
        raise UnfitModelError(f"{own_card.title or file.name} is not fit for use: {fault}")
    key = ("card", digest, own_card)
    loading = partial(run_model, file, own_card, key, lambda session, _: session.card)
    card = yield from unmeasured(cache.recall(key, loading, lambda _: 1000), "Loading the model")
    return Separator(file, digest, own_card, card)


def check_fitness(file: Path, card: Card) -> Steps[None]:
    """Raise `UnfitModelError` unless a model has its published checksum, and passes its test."""
    digest = yield from interruptible(lambda _: model_digest(file))
    if card.download and card.download.sha256 not in ("", digest):
        raise UnfitModelError("its checksum is not the published one")
    name = sha256(ascii((digest, card.all_outputs, card.spectrogram)).encode()).hexdigest()[:32]
    if not _PASSED.holds(name):
        yield from run_model(file, card, name, run_self_test)
        with suppress(OSError, UnweaveError), _PASSED.writing(name, 0) as path:
            path.write_bytes(b"")


def check_separator(first_guess: str) -> Steps[Card]:
    """The card of the model, or an error that says why it cannot be used."""
    return (yield from open_separator(first_guess, WorkCache())).card


def mdx_net(file: Path) -> Steps[MdxNet]:
    """The shape of an MDX-Net, whether or not it has a card."""
    with about(file):
        read_start(file, 1)
    try:
        yield from run_model(file, None, "shape", lambda *_: None)
    except NumbersNeededError as error:
        return error.net
    except UnweaveError as error:
        raise UnweaveError(f"{error}. It is no MDX-Net, so it takes no n_fft") from None
    raise UnweaveError(f"{file}: this is no MDX-Net, so it takes no n_fft")


def adopt_card(file: Path, card: Card) -> Steps[None]:
    """Remember a card for a model, if the model passes its test with it."""
    try:
        yield from check_fitness(file, card)
    except UnfitModelError as error:
        raise UnfitModelError(
            f"{file.name} is not fit for use with these numbers: {error}"
        ) from None
    keep_card(file, card)
