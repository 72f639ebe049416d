import numpy as np
import pytest

from tests.engine.formats.test_label_files import FORMS
from unweave import UnweaveError
from unweave.formats.pitch_files import AmbiguousColumns, read_pitches
from unweave.formats.times import Extent
from unweave.project.pitches import Curve, Notes

TIMES = np.array([0.2, 1.2, 1.8, 2.2])
WANTED = [220, 0, 440, 440]


def read(tmp_path, content, **options):
    (tmp_path / "pitch.csv").write_bytes(
        content if isinstance(content, bytes) else content.encode()
    )
    return read_pitches(tmp_path / "pitch.csv", **options)


@pytest.mark.parametrize("form", FORMS)
def test_a_track_as_people_save_it(tmp_path, form):
    text = "".join(
        f"{t / 100}\t{220.0 if t < 100 else 0.0 if t < 150 else 440.0}\n" for t in range(250)
    )
    np.testing.assert_array_equal(read(tmp_path, FORMS[form](text)).at(TIMES)[0], WANTED)


@pytest.mark.parametrize(
    "text",
    [
        "0,220,1\n1.5,440,1",
        "0,1,220\n1.5,1,440\n5,0.2,330",
        "Onset (s),Offset (s),MIDI\n0,1,57\n1.5,2.5,69",
        "FREQUENCY;Duration;TIME\n220;1;0\n440;1;1,5",
        "time,frequency,confidence\n0,220,0.9\n0.9,220,0.9\n1,nan,0.1\n1.4,-300,0\n1.5,440,1\n3,440,1",
    ],
)
def test_columns_in_any_order_that_can_be_told(tmp_path, text):
    np.testing.assert_allclose(read(tmp_path, text).at(TIMES)[0], WANTED)


def test_an_ambiguous_order_is_named_and_can_be_given(tmp_path):
    text = "0,1,57\n1.5,2.5,69"
    with pytest.raises(
        AmbiguousColumns, match=r'could be .*\["time", "end", "midi"\].*pitch.columns'
    ):
        read(tmp_path, text)
    np.testing.assert_allclose(
        read(tmp_path, text, columns=("time", "end", "midi")).at(TIMES)[0], WANTED
    )


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("0,0\n1,0", "holds no pitch"),
        ("0,220\n1,high\n2,220", "line 2: expected a pitch"),
        ("45678,4\n99999,3", "expected rows of seconds"),
    ],
)
def test_bad_pitch_files(tmp_path, text, words):
    with pytest.raises(UnweaveError, match=words):
        read(tmp_path, text)


def test_a_curve_says_nothing_where_it_was_not_drawn():
    curve = Curve.of([(1, 200), (2, 300), (2.1, None), (4, 100), (5, 0)])
    np.testing.assert_array_equal(
        curve.at(np.array([0, 1.5, 3, 4.5, 9]))[0], [np.nan, 250, np.nan, 100, np.nan]
    )


def test_other_programs_files(shared):
    folder = shared / "formats/annotations"
    assert isinstance(read_pitches(folder / "f0_vocadito.csv"), Curve)
    firsts = {
        "notes_vocadito": (0.6618, 0.952, 143.742),
        "notes_vamp_pyin": (0.1045, 0.3135, 229.67),
        "sv_regions_header": (1.1, 2.5, 620),
    }
    for name, first in firsts.items():
        notes = read_pitches(folder / f"{name}.csv")
        assert isinstance(notes, Notes)
        assert (notes.starts[0], notes.stops[0], notes.hertz[0]) == pytest.approx(first, abs=1e-3)


@pytest.mark.parametrize("cell", ["n/a", '""', "#DIV/0!", "about 0", "1\xa0000,5"])
@pytest.mark.parametrize("row", [0, 1])
def test_a_spoiled_row_is_never_dropped_silently(tmp_path, cell, row):
    rows = [f"{cell if n == row else n}\t220" for n in range(4)]
    (tmp_path / "f0.txt").write_text("\n".join(["time\thz", *rows]), "utf-8")
    with pytest.raises(UnweaveError, match=f"line {row + 2}"):
        read_pitches(tmp_path / "f0.txt")


def track(row, header="", count=300):
    """A file of ``row(frame)``, leaving out the rows that are None."""
    return "\n".join(filter(None, [header, *map(row, range(count))]))


def at(pitches, *times):
    return pitches.at(np.array(times))[0]


@pytest.mark.parametrize(
    ("header", "unsure", "sure"),
    [
        ("time,frequency,confidence", "900,0.03", "220,0.9"),
        ("", "900,0.03", "220,0.9"),
        ("# time,pitch_hz,periodicity", "900,0.1", "220,0.7"),
        ("time,f0,pitch confidence (%)", "900,3", "220,90"),
        ("time,f0,voiced_flag,voiced_prob", "900,False,0.01", "220,True,0.1"),
        ("time,f0,voiced_prob", ",0.01", "220,0.1"),
        ("time,f0,voiced_prob", "900,0.01", "220,0.8"),
        ("time,voicing,f0", "0,900", "1,220"),
        ("", "900,False", "220,True"),
        ("Time_s,F0_Hz", "--undefined--", "220"),
        ("", "--undefined--", "220"),
        ("", "NaN", "220"),
        ("", "", "220"),
        ("", "-220", "220"),
        ("time,freq (kHz)", "0", "0.22"),
        ("time,note", "", "A3"),
    ],
)
@pytest.mark.parametrize("delimiter", [",", "\t"])
def test_a_track_is_unpitched_where_its_tracker_says_so(tmp_path, header, unsure, sure, delimiter):
    text = track(lambda n: f"{n / 100},{unsure if n < 100 else sure}", header)
    curve = read(tmp_path, text.replace(",", delimiter))
    np.testing.assert_allclose(at(curve, 0, 0.5, 1.5), [0, 0, 220])


def test_a_middling_confidence_says_nothing(tmp_path):
    text = track(lambda n: f"{n / 100},220,{0.35 if n < 100 else 0.9}", "time,frequency,confidence")
    np.testing.assert_array_equal(at(read(tmp_path, text), 0.5, 1.5), [np.nan, 220])
    assert at(read(tmp_path, text, columns=("time", "hz", "other")), 0.5) == 220
    with pytest.raises(UnweaveError, match="no pitch has a confidence"):
        read(tmp_path, text.replace("0.9", "0.1"))


def test_a_praat_listing_that_starts_unpitched(tmp_path):
    text = "Time_s   F0_Hz\n0.01   --undefined--\n0.02   --undefined--\n0.03   220.1\n0.04   221.0"
    np.testing.assert_array_equal(read(tmp_path, text).hertz, [0, 0, 220.1, 221])


@pytest.mark.parametrize("name", ["", '"song.wav",'])
def test_rows_that_a_tracker_left_out_are_a_pause(tmp_path, name):
    text = track(lambda n: None if 80 <= n < 250 or n == 30 else f"{name}{n / 100},220")
    np.testing.assert_array_equal(
        at(read(tmp_path, text), 0.3, 0.79, 0.85, 1.5, 2.45, 2.5), [220, 220, 0, 0, 0, 220]
    )


@pytest.mark.parametrize(
    "text", ["0,200\n0.5,200\n0.6,200\n3,200", "0,200\n0.01,200\n1,200\n1.01,200\n2,200\n2.01,200"]
)
def test_a_sparse_curve_is_joined_up(tmp_path, text):
    assert at(read(tmp_path, text), 1.5) == 200


@pytest.mark.parametrize(
    ("header", "step", "options"),
    [
        ("time_ms,frequency", 10, {}),
        ("timeMs,f0", 10, {}),
        ("Time (msec),Pitch (Hz)", 10, {}),
        ("time,f0\nms,Hz", 10, {}),
        ("time,frequency", 10, {}),
        ("", 10, {"extent": Extent(3)}),
        ("FRAME,VALUE", 160, {"extent": Extent(3, 16000)}),
        ("", 160, {"unit": "samples", "extent": Extent(3, 16000)}),
    ],
)
def test_times_in_other_units(tmp_path, header, step, options):
    curve = read(tmp_path, track(lambda n: f"{n * step},{200 + n}", header), **options)
    np.testing.assert_allclose(at(curve, 1, 2.99), [300, 499])


def test_a_guessed_unit_is_reported_and_gives_way(tmp_path):
    text = track(lambda n: f"{n * 10},{200 + n}")
    remarks = []
    read(tmp_path, text, warn=remarks.append)
    assert remarks == ["The times in pitch.csv were read as milliseconds."]
    assert read(tmp_path, text, unit="s").times[-1] == 2990
    assert read(tmp_path, text, extent=Extent(3000)).times[-1] == 2990
    with pytest.raises(UnweaveError, match="too late for seconds; if they are milliseconds or"):
        read(tmp_path, track(lambda n: f"{n * 441},220"))


def test_basic_pitch_has_ragged_rows_and_bends_that_are_no_hertz(tmp_path):
    header = "start_time_s,end_time_s,pitch_midi,velocity,pitch_bend"
    notes = read(tmp_path, f"{header}\n1.5,2.0,64,89,1,1,1,0\n0.5,1.0,60,70,0,1\n")
    np.testing.assert_allclose(notes.ranges(), [[1.5, 2], [0.5, 1]])
    np.testing.assert_allclose(notes.hertz, [329.63, 261.63], atol=0.01)


POINTS = [(n / 100, 100 + n) for n in (*range(10, 20), *range(60, 70))]
PRAAT = 'File type = "ooTextFile"\nObject class = "PitchTier"\n\n'
PITCH_TIERS = {
    "long": f"{PRAAT}xmin = 0\nxmax = 1\npoints: size = 20\n"
    + "".join(f"points [1]:\n    number = {t}\n    value = {hz}\n" for t, hz in POINTS),
    "short": f"{PRAAT}0\n1\n20\n" + "".join(f"{t}\n{hz}\n" for t, hz in POINTS),
    "spreadsheet": '"ooTextFile"\n"PitchTier"\n0 1 20\n'
    + "".join(f"{t}\t{hz}\n" for t, hz in POINTS),
}


@pytest.mark.parametrize("form", PITCH_TIERS)
def test_pitch_tiers(tmp_path, form):
    text = PITCH_TIERS[form]
    np.testing.assert_allclose(at(read(tmp_path, text), 0.15, 0.4, 0.65), [115, 0, 165])
    with pytest.raises(UnweaveError, match="cut short"):
        read(tmp_path, text[:-30].rpartition("\n")[0])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("20\t21\tcough\n30\t32\tdoor", "look like labels"),
        ("Time_s F0_st\n0.01 12.5\n0.02 12.6", "neither hertz nor MIDI"),
        (PRAAT.replace("PitchTier", "Pitch 1"), "use Down to PitchTier"),
        ("ooBinaryFile\tPitchTier", "binary Praat file"),
    ],
)
def test_other_kinds_of_file_are_named(tmp_path, text, words):
    with pytest.raises(UnweaveError, match=words):
        read(tmp_path, text)


def test_real_pitch_tiers_agree(shared):
    folder = shared / "formats/annotations"
    long, short = (read_pitches(folder / f"praat_{form}.PitchTier") for form in ("long", "short"))
    assert (long.hertz > 0).sum() == 109
    np.testing.assert_allclose([long.times, long.hertz], [short.times, short.hertz])
