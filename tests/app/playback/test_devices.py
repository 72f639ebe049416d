"""Other people's sound systems, through the stand-in."""

import time
from functools import partial

import numpy as np
import pytest

from tests.app.playback.sound_systems import ALIASES, SPEAKERS, Hardware, SoundSystem, mac, windows
from tests.sounds import RATE, sdr
from unweave.arrays import padded
from unweave.errors import UnweaveError
from unweave_app.playback import devices
from unweave_app.playback.feeder import DeviceFeeder
from unweave_app.playback.microphone import Microphone
from unweave_app.playback.mixer import Mixer

HEADPHONES = "Headphones (Focusrite Scarlett 2i2 USB)"
DEFAULT = "The system's default"


def start(sound, *, seconds=0.1, rate=RATE, device=None):
    mixer = Mixer(rate, round(seconds * rate))
    mixer.sound = sound
    return DeviceFeeder(mixer, device)


def play(sound=lambda _, count: np.full((count, 2), 0.5), **options):
    feeder = start(sound, **options)
    feeder.wait()
    assert not feeder.running
    assert feeder.error is None
    return feeder


def menu(app):
    """The actions of Play > Output Device, by their text."""
    listing = app.window.commands.menus["Output Device"]
    listing.aboutToShow.emit()
    return {action.text(): action for action in listing.actions()}


def ticked(app):
    return [text for text, action in menu(app).items() if action.isChecked()]


def wait_for_sound(app, unit):
    enough = unit.frames + RATE // 5
    app.wait(lambda: unit.frames > enough or not app.window.player.playing)
    assert app.window.player.playing, app.message


def spoiled(samples):
    samples[::50] = [np.nan, np.inf]
    return samples


@pytest.mark.parametrize("channels", [1, 2, 6])
@pytest.mark.parametrize("rate", [RATE, 44100])
@pytest.mark.parametrize(
    ("form", "least_db"),
    [
        pytest.param(np.asfortranarray, 40, id="Fortran order"),
        pytest.param(lambda samples: samples[:, ::-1], 40, id="strided"),
        pytest.param(lambda samples: samples.astype(np.float64), 40, id="float64"),
        pytest.param(lambda samples: samples.astype(np.float16), 40, id="float16"),
        pytest.param(lambda samples: samples[:, 0], 40, id="mono"),
        pytest.param(spoiled, 15, id="not finite"),
    ],
)
def test_whatever_a_sound_returns_is_played(monkeypatch, form, least_db, rate, channels):
    def tone(rate):
        return 0.5 * np.sin(2 * np.pi * 440 * np.arange(rate // 10) / rate)

    unit = Hardware("Speakers", outputs=channels, rate=rate)
    SoundSystem(["Core Audio"], [unit]).install(monkeypatch)
    stereo = np.stack([tone(RATE)] * 2, axis=1)
    play(lambda first, count: form(padded(stereo, first, count)))
    inside = slice(rate // 50, rate // 11)
    for channel in unit.sound.T:
        assert sdr(tone(rate)[inside], channel[inside]) > least_db


def test_nothing_beyond_full_scale_reaches_the_device(monkeypatch):
    system = mac().install(monkeypatch)
    play(lambda first, count: np.full((count, 2), 1e300 * (-1) ** (first // 500)))
    assert np.abs(system.hardware[0].sound).max() == 1


@pytest.mark.parametrize(
    ("system", "rate"),
    [
        (windows, 44100),
        (mac, 44100),
        (mac, 16000),
        (mac, 192000),
        (partial(mac, rate=44100), 44100),
        (partial(mac, rate=96000), 48000),
    ],
)
def test_the_delay_is_near_a_tenth_of_a_second_and_the_playhead_knows_it(monkeypatch, system, rate):
    """Each sample's value is its time in seconds, so the device shows what is being heard."""
    system = system().install(monkeypatch)
    ramp = np.repeat(np.arange(rate)[:, None] / rate, 2, axis=1)
    feeder = start(partial(padded, ramp), seconds=0.7, rate=rate)
    playheads = []
    while feeder.running:
        playheads.append((feeder.audible_frame() / rate, time.monotonic()))
        time.sleep(0.005)
    written_at, heard_at, blocks = zip(*system.hardware[0].played, strict=True)
    assert 0.07 < np.subtract(heard_at, written_at).max() < 0.13
    errors = [
        shown - np.interp(now, heard_at, [block[0, 0] for block in blocks])
        for shown, now in playheads
        if 0.15 < shown < 0.6
    ]
    assert abs(np.median(errors)) < 0.025


def test_windows_offers_each_device_once_and_each_plays(opened, monkeypatch):
    surround = Hardware(HEADPHONES, outputs=8)
    system = windows(surround, Hardware("Taken", busy=True), Hardware("Mic", outputs=0, inputs=2))
    system.install(monkeypatch)
    assert list(menu(opened)) == [DEFAULT, SPEAKERS, HEADPHONES]
    opened.window.player.set_loop(True, None)
    opened.press("Space")
    for unit in (surround, system.hardware[0]):
        menu(opened)[unit.name].trigger()
        wait_for_sound(opened, unit)
        assert unit.sound.any()
    assert not opened.message


@pytest.mark.parametrize("saved", [HEADPHONES, HEADPHONES[:31], *ALIASES.values()])
def test_a_name_saved_under_another_host_api_is_found(opened, monkeypatch, saved):
    system = windows(Hardware(HEADPHONES)).install(monkeypatch)
    meant = system.hardware[saved not in ALIASES.values()]
    opened.session.use_device(saved)
    assert ticked(opened) == [meant.name]
    assert play(device=saved).notice is None
    assert [unit for unit in system.hardware if unit.played] == [meant]


@pytest.mark.parametrize("system", [windows, mac])
def test_a_device_plugged_in_during_play_is_offered_and_play_goes_on(opened, monkeypatch, system):
    system = system().install(monkeypatch)
    player = opened.window.player
    player.set_loop(True, (2, 4))
    opened.press("Space")
    wait_for_sound(opened, system.hardware[0])
    system.hardware.append(Hardware(HEADPHONES))
    assert HEADPHONES in menu(opened)
    wait_for_sound(opened, system.hardware[0])
    assert player.position > 2
    menu(opened)[HEADPHONES].trigger()
    wait_for_sound(opened, system.hardware[1])
    assert ticked(opened) == [HEADPHONES]


def test_play_follows_the_systems_default(monkeypatch):
    system = mac().install(monkeypatch)
    system.hardware.insert(0, Hardware(HEADPHONES))
    play()
    assert [unit.name for unit in system.hardware if unit.played] == [HEADPHONES]


@pytest.mark.parametrize("system", [windows, mac])
def test_a_device_that_goes_is_named_and_used_again_when_it_is_back(opened, monkeypatch, system):
    headphones = Hardware(HEADPHONES)
    system = system(headphones).install(monkeypatch)
    menu(opened)[HEADPHONES].trigger()
    opened.window.player.set_loop(True, None)
    opened.press("Space")
    wait_for_sound(opened, headphones)
    system.unplug(HEADPHONES)
    opened.wait(lambda: not opened.window.player.playing)
    assert "Check the audio device" in opened.message
    opened.press("Space")
    assert f"“{HEADPHONES}” is not connected" in opened.message
    wait_for_sound(opened, system.hardware[0])
    assert ticked(opened) == [f"{HEADPHONES} (not available)"]
    opened.press("Space")
    system.hardware.append(headphones)
    opened.press("Space")
    wait_for_sound(opened, headphones)


def test_a_device_that_refuses_is_named(monkeypatch):
    system = mac(Hardware(HEADPHONES, busy=True)).install(monkeypatch)
    assert f"“{HEADPHONES}” cannot be opened" in play(device=HEADPHONES).notice
    system.hardware[0].busy = True
    with pytest.raises(UnweaveError, match=r"“Speakers” cannot be opened \(Device unavailable"):
        play()


@pytest.mark.parametrize("system", [windows, mac])
def test_a_new_microphone_is_found_and_outlives_playing_and_listing(monkeypatch, system):
    system = system().install(monkeypatch)
    with pytest.raises(UnweaveError, match="no microphone"):
        Microphone()
    system.hardware.append(Hardware("Array", outputs=0, inputs=4, rate=44100, busy=True))
    with pytest.raises(UnweaveError, match="“Array” cannot be opened"):
        Microphone()
    system.hardware[-1].busy = False
    microphone = Microphone()
    stream = system.streams[-1]
    stream.hear([0.25, 0.5])
    play()
    devices.rescan()
    stream.hear([0.75])
    recording = microphone.finish()
    assert recording.sample_rate == 44100
    assert recording.samples.tolist() == [[0.25], [0.5], [0.75]]


@pytest.mark.parametrize(("age_s", "expected_s"), [(None, 0.2), (0.4, 0.5)])
def test_the_microphones_clock_allows_for_its_delay(monkeypatch, age_s, expected_s):
    system = mac(Hardware("Wireless", outputs=0, inputs=1, rate=RATE)).install(monkeypatch)
    microphone = Microphone()
    began = time.monotonic()
    for _ in range(2):
        system.streams[-1].hear(np.zeros(RATE // 10), age_s=age_s)
    assert -1e-6 < microphone.seconds - expected_s < time.monotonic() - began
    microphone.finish()
