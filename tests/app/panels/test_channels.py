"""A record with faulty channels in the window, and on the command line."""

import numpy as np
import pytest
import soundfile

from tests.records import KARAOKE, RATE, as_mid_and_side, band_with_guitars, record, with_fault
from tests.sounds import Trio, read, sdr
from unweave import load, save, separate_samples
from unweave.project import Channels
from unweave_app.cli import main


def written(path, stems, rate=RATE):
    options = {"bitrate_mode": "CONSTANT", "compression_level": 0} if path.suffix == ".mp3" else {}
    soundfile.write(path, stems.sum(axis=0), rate, **options)
    return path


def karaoke_of(app, path, truth):
    """The score of what is heard, which is also what is exported."""
    app.document.history.setClean()
    app.open(written(path, truth))
    app.click(app.window.chooser.buttons["karaoke"])
    app.settle()
    app.separate()
    app.export(path.with_suffix(""))
    backing = read(path.with_suffix("") / "backing.wav")
    app.session.listening.toggle_solo(1)
    assert sdr(backing, app.heard()) > 40
    return sdr(truth[1], backing)


def test_a_late_mp3_is_separated_played_and_exported_as_well_as_its_clean_twin(app, tmp_path):
    clean = karaoke_of(app, tmp_path / "clean.mp3", record())
    assert not app.window.pan_panel.faults.isVisible()
    late = karaoke_of(app, tmp_path / "late.mp3", with_fault(record(), late=4))
    assert "0.18 ms late" in app.window.pan_panel.faults.text()
    assert late > clean - 0.3 > 6


def test_the_map_shows_the_corrected_sound_and_a_click_on_it_holds_for_the_file(app, tmp_path):
    trio = Trio()
    truth = with_fault(trio.stems, late=6, gain=-1)
    app.open(written(tmp_path / "trio.wav", truth, 16000))
    panmap = app.window.panmap
    app.click(panmap, panmap.to_pixel(0.6, 0.5))
    position = app.sources[0].position
    assert (position.delay_ms, position.inverted) == (pytest.approx(0.375, abs=0.01), True)
    assert (app.window.position.delay.value(), app.window.position.inverted.isChecked()) == (0, 0)
    assert sdr(truth[2], app.separate().separation.audio[0]) > 20

    app.click(app.window.pan_panel.change_button)
    app.click(app.window.settings.channels.as_they_are)
    app.settle()
    assert not app.window.pan_panel.faults.isVisible()
    assert app.window.position.delay.value() == position.delay_ms
    assert sdr(truth[2], app.separate().separation.audio[0]) > 20


def test_what_the_user_says_of_the_channels_is_saved_and_can_be_undone(app, tmp_path):
    app.open(written(tmp_path / "ms.wav", as_mid_and_side(record())))
    app.show_tab("Method")
    section = app.window.settings.channels
    app.choose(section.sound_in, "Mid and side")
    app.choose(section.space, "A room with spaced microphones")
    app.settle()
    assert sdr(record().sum(axis=0), app.session.channels.stereo.samples) > 60
    app.type(section.delay, "0.25")
    save(app.document.project, tmp_path / "ms.unweave")
    settings = load(tmp_path / "ms.unweave").settings
    assert (settings.channels, settings.space) == (Channels(mid_side=True, delay_ms=0.25), "room")
    for _ in range(3):
        app.document.history.undo()
    app.settle()
    assert section.sound_in.currentText() == "Left and right"
    assert not section.as_found.isEnabled()


def test_band_stems_go_by_what_the_user_has_said_since_opening(app, tmp_path):
    band = np.stack(list(band_with_guitars().values()))
    app.open(written(tmp_path / "ms.wav", as_mid_and_side(band)))
    app.choose(app.window.settings.channels.sound_in, "Mid and side")
    app.click(app.window.chooser.buttons["band"])
    app.settle()
    assert [source.position.pan for source in app.sources[4:]] == pytest.approx(
        [-0.7, 0.7], abs=0.02
    )


def test_the_flags(tmp_path, capsys):
    truth = as_mid_and_side(record())
    command = ["separate", str(written(tmp_path / "ms.wav", truth)), "--setup", "karaoke"]
    vocals = {}
    for name in ("mid-side", "as-they-are"):
        assert main([*command, "-o", str(tmp_path / name), "--channels", name]) == 0
        vocals[name] = read(tmp_path / name / "vocals.wav")
    decoded = separate_samples(record().sum(axis=0), RATE, KARAOKE).stems["vocals"]
    expected = as_mid_and_side(decoded)
    assert sdr(expected, vocals["mid-side"]) > 35 > sdr(expected, vocals["as-they-are"])
    assert main([*command, "-o", str(tmp_path / "room"), "--space", "room", "--iterations=2"]) == 0
    assert "A room" in capsys.readouterr().out


def test_the_command_finds_a_band(tmp_path):
    band = band_with_guitars()
    path = written(tmp_path / "band.wav", np.stack(list(band.values())))
    assert main(["separate", str(path), "-o", str(tmp_path), "--find-band"]) == 0
    assert min(sdr(stem, read(tmp_path / f"{name}.wav")) for name, stem in band.items()) > 6
