"""Models that take and give a spectrogram, as filters of the published models' shapes."""

import numpy as np
import pytest
from msgspec.structs import replace

from tests.engine.separator.test_guess import guess_at, stems_of, tones
from tests.separators import filter_bank, mdx_net, waveform_model, write_card
from tests.sounds import sdr, separated
from unweave import Source, UnweaveError, separator
from unweave.runtime.steps import run_to_end
from unweave.separator import centred
from unweave.separator.combining import CombinedGuess
from unweave.separator.mdx import keep_card

RATE = 44100
TOP = 30000
BANDS = {
    "scnet": [(5000, TOP), (0, 300), (300, 1000), (1000, 5000)],
    "mel-roformer": [(1000, 3000)],
    "tiger": [(1000, 3000), (0, 1000), (3000, TOP)],
}


def like(name, folder, bands=None, **changes):
    card = replace(separator.shipped_cards()[name], download=None, **changes)
    model = filter_bank(folder / f"{name}.onnx", card, bands or BANDS[name])
    keep_card(model, card)
    return model


@pytest.mark.parametrize("name", BANDS)
def test_the_transforms_are_those_of_torch(name):
    torch = pytest.importorskip("torch")
    framing = separator.shipped_cards()[name].spectrogram
    random = np.random.default_rng(0)
    samples = random.normal(size=(2, 30 * framing.hop - framing.padding)).astype("f4")
    window = (torch.hann_window if framing.window == "hann" else torch.ones)(framing.size)
    options = {"hop_length": framing.hop, "window": window, "normalized": framing.normalised}
    padded = torch.from_numpy(np.pad(samples, ((0, 0), (0, framing.padding))))
    left, right = torch.stft(padded, framing.size, return_complex=True, **options).numpy()
    planes = np.stack([left.real, left.imag, right.real, right.imag])
    assert sdr(planes, centred.planes_of(samples, framing)) > 100
    planes = random.normal(size=planes.shape).astype("f4")
    back = torch.istft(torch.from_numpy(planes[::2] + 1j * planes[1::2]), framing.size, **options)
    length = samples.shape[1]
    assert sdr(back.numpy()[:, :length], centred.samples_of(planes, framing, length)) > 100


@pytest.mark.parametrize(
    ("name", "low", "high"), [("scnet", 1, 3), ("mel-roformer", 1, 0), ("tiger", 1, 0)]
)
def test_each_published_shape_gives_its_stems(tmp_path, name, low, high):
    truth = tones(48000, seconds=2)
    stems = stems_of(like(name, tmp_path), truth.sum(axis=0), 48000)
    assert min(map(sdr, truth, stems[[low, high]])) > 20


@pytest.mark.parametrize(
    ("name", "bands", "fault"),
    [
        ("scnet", [BANDS["scnet"][n] for n in (2, 1, 0, 3)], "the drums are not in “drums”"),
        ("scnet", [BANDS["scnet"][n] for n in (0, 3, 2, 1)], "“bass” is no bass"),
        ("scnet", [(5000, TOP)] * 4, "its stems do not add up"),
        ("mel-roformer", [(0, TOP)], "“vocals” holds the instruments"),
    ],
)
def test_the_self_test_refuses_wrong_stems(tmp_path, name, bands, fault):
    with pytest.raises(UnweaveError, match=f"not fit for use: on the demo, {fault}"):
        run_to_end(separator.check_separator(str(like(name, tmp_path, bands))))


def test_without_a_fit_model_the_built_in_stems_come_with_a_note(tmp_path):
    swapped = like("scnet", tmp_path, BANDS["scnet"][::-1])
    samples, sources = tones(16000).sum(axis=0), [Source(name="bass", kind="bass")]
    result = separated(samples, sources, first_guess=str(swapped))
    assert "The stems were made without it." in " ".join(result.notes)
    np.testing.assert_array_equal(result.audio, separated(samples, sources).audio)


def test_an_mdx_net_asks_for_its_numbers_once(tmp_path):
    model = mdx_net(tmp_path / "Kim.onnx")
    with pytest.raises(UnweaveError, match="does not say its n_fft"):
        run_to_end(separator.check_separator(str(model)))
    net = run_to_end(separator.mdx_net(model))
    with pytest.raises(UnweaveError, match="n_fft must be even, and from 3072"):
        net.card("vocals", 2048, 1)
    run_to_end(separator.adopt_card(model, net.card("vocals", 4096, 1.1)))
    low, high = tones(RATE, seconds=2)
    vocals, backing = stems_of(model.rename(tmp_path / "moved.onnx"), low + high, RATE)
    assert sdr(1.1 * high, vocals) > 35
    assert sdr(low - 0.1 * high, backing) > 35


@pytest.mark.parametrize(("combining", "share"), [("average", 0.5), ("best", 1)])
def test_models_are_averaged_or_each_serves_its_best_stem(tmp_path, combining, share):
    low, high = tones(RATE, seconds=1)
    deaf = write_card(
        waveform_model(tmp_path / "deaf.onnx", cut_hz=3000),
        outputs=[{"name": "other"}, {"name": "vocals", "kind": "voice", "sdr": 5}],
    )
    guesses = [guess_at(each, low + high, RATE) for each in (deaf, like("mel-roformer", tmp_path))]
    other, vocals = run_to_end(CombinedGuess(guesses, combining).stems(slice(0, RATE)))
    assert sdr(share * high, vocals) > 30
    assert sdr(low + high, other + vocals) > 30
