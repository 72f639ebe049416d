import pytest

from unweave import Project, Source, UnweaveError
from unweave.formats.label_files import Label, read_labels
from unweave.formats.marks_from_labels import add_label_file
from unweave.formats.tables import AmbiguousColumns
from unweave.formats.times import Extent
from unweave.project.marks import Box, Span

AUDACITY = "0.5\t1.5\tcough\n\\\t200\t4000\n2\t3\tdoor, slam\n4\t4\tinstant\n"
RAVEN = (
    "Selection\tView\tBegin Time (s)\tEnd Time (s)\tLow Freq (Hz)\tHigh Freq (Hz)\tSpecies\n"
    "1\tWaveform 1\t0.5\t1.5\t200\t4000\tcough\n1\tSpectrogram 1\t0.5\t1.5\t200\t4000\tcough\n"
)
COUGH = Label((0.5, 1.5), (200, 4000), "cough")
FORMS = {
    "clean": str.encode,
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "Windows lines": lambda text: text.replace("\n", "\r\n\r\n").encode(),
    "semicolons": lambda text: text.replace(".", ",").replace("\t", ";").encode(),
    "title": lambda text: f"My notes\n\n{text}".encode(),
    "capitals": lambda text: text.replace("Begin Time", "BEGIN TIME").encode(),
}


@pytest.mark.parametrize("form", FORMS)
def test_labels_as_people_save_them(tmp_path, form):
    path = tmp_path / "labels.txt"
    path.write_bytes(FORMS[form](AUDACITY))
    assert read_labels(path) == [COUGH, Label((2, 3), None, "door, slam")]
    path.write_bytes(FORMS[form](RAVEN))
    assert read_labels(path) == [COUGH]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"Dear diary", "no rows of numbers"),
        (b"1\t2\ta\n3\tfour\tb\n5\t6\tc", "line 2: expected a time in column 2, not 'four'"),
        (b"2\t1\ta", "line 1: the range ends"),
        (b"1\t1\ta", "no label covers"),
        (b"1\t2\tcaf\xe9", "save the file as UTF-8"),
    ],
)
def test_bad_labels_name_the_cause(tmp_path, content, words):
    (tmp_path / "labels.txt").write_bytes(content)
    with pytest.raises(UnweaveError, match=words):
        read_labels(tmp_path / "labels.txt")


def test_other_programs_files(shared):
    folder = shared / "formats/annotations"
    for path in [*folder.glob("audacity*"), *folder.glob("raven*"), *folder.glob("*.lab")]:
        rows = [line for line in path.read_text().splitlines() if line[:1].isdigit()]
        labels = read_labels(path)
        assert len(labels) == len(rows)
        assert all(label.text for label in labels)
        assert all(label.hz for label in labels) == (
            "spectral" in path.name or "raven" in path.name
        )


def read(tmp_path, text, encoding="utf-8", **options):
    (tmp_path / "labels.txt").write_bytes(text.encode(encoding))
    return read_labels(tmp_path / "labels.txt", **options)


AUDITION = "Name\tStart\tDuration\tTime Format\tType\tDescription\n"
REAPER = "#,Name,Start,End,Length\n"
PRAAT = 'File type = "ooTextFile"\nObject class = "TextGrid"\n\n'
LAYOUTS = {
    "BirdNET": "Start (s),End (s),Scientific name,Common name,Confidence,File\n"
    "1.0,1.5,Aus bus,a,0.8,in.wav\n62.0,62.7,Cus dus,b c,0.5,in.wav",
    "BirdNET table": "Selection\tView\tBegin Time (s)\tEnd Time (s)\tCommon Name\tSpecies Code\t"
    "Begin Path\tFile Offset (s)\n1\tSpectrogram 1\t1\t1.5\ta\tx\tin.wav\t1\n"
    "2\tSpectrogram 1\t62\t62.7\tb c\ty\tin.wav\t62",
    "BirdNET for Audacity": "1.0\t1.5\ta\t0.81\n62.0\t62.7\tb c\t0.52",
    "Kaleidoscope": "IN FILE,OFFSET,DURATION,common_name\nx.wav,1,0.5,a\nx.wav,62,0.7,b c",
    "Raven": "Begin File\tBegin Time (s)\tEnd Time (s)\tAnnotation\tSpecies\n"
    "x.wav\t1\t1.5\t\ta\nx.wav\t62\t62.7\t\tb c",
    "REAPER": f"{REAPER}M1,Cue,0.500,,\nR1,a,1.000,1.500,0.500\nR2,b c,62.000,62.700,0.700",
    "REAPER clock": f"{REAPER}R1,a,0:01.000,0:01.500,0:00.500\nM1,7,0:02.000,,\n"
    "R2,b c,1:02.000,1:02.700,0:00.700",
    "Audition": f"{AUDITION}a\t0:01.000\t0:00.500\tdecimal\tCue\t\nx\t0:03.000\t0:00.000\tdecimal\t"
    "Cue\t\nb c\t1:02.000\t0:00.700\tdecimal\tCue\tnote",
    "Audition samples": f"{AUDITION}a\t48000\t24000\t48000 Hz\tCue\n"
    "b c\t2976000\t33600\t48000 Hz\tCue",
    "Audition frames": f"{AUDITION}a\t00:00:01:00\t00:00:00:15\t30 fps\tCue\n"
    "b c\t00:01:02:00\t00:00:00:21\t30 fps\tCue",
    "Sonic Visualiser": "1.000000000,440,0.500000000,a\n62.000000000,440,0.700000000,b c",
    "Sonic Visualiser, saved again": "1,440,0.5,a\n62,440,0.7,b c",
    "Sonic Visualiser headings": "TIME,VALUE,DURATION,LABEL\n1,0,0.5,a\n62,1,0.7,b c",
    "Whisper": "start\tend\ttext\n1000\t1500\ta\n62000\t62700\tb c",
    "Whisper, saved again": "start,end,text\n1000.0,1500.0,a\n62000.0,6.27E+04,b c",
    "ELAN": "t\t\t00:00:01.000\t1.0\t00:00:01.500\t1.5\t00:00:00.500\t0.5\ta\n"
    "t\t\t00:01:02.000\t62.0\t00:01:02.700\t62.7\t00:00:00.700\t0.7\tb c",
    "ELAN headings": "Begin Time - ss.msec\tEnd Time - ss.msec\twords\n1\t1.5\ta\n62\t62.7\tb c",
    "ELAN msec": "Begin Time - msec\tDuration - msec\twords\n1000\t500\ta\n62000\t700\tb c",
    "a title in words": "Start time and end time of calls\n1 1.5 a\n62 62.7 b c",
    "units and a sum": "start,end,label\ns,s,text\n1,1.5,a\n62,62.7,b c\nTotal,64.2,",
    "durations": "onset,duration,label\n1,0.5,a\n62,0.7,b c",
    "samples": "start_sample,end_sample,label\n8000,12000,a\n496000,501600,b c",
    "clock": "0:01 0:01.5 a\n1:02 1:02.7 b c",
    "a line break in a cell": 'start,end,label\n1,1.5,a\n62,62.7,"b\nc"',
    "SRT": "1\n00:00:01,000 --> 00:00:01,500\n{\\an8}<i>a</i>\n\n"
    "2\n00:01:02,000 --> 00:01:02,700 X1:4\nb\nc\n",
    "VTT": "WEBVTT - a title\n\nNOTE left out:\n00:05.000 --> 00:06.000\n\nSTYLE\n::cue {}\n\n"
    "intro\n00:01.000 --> 00:01.500 line:0\n<c.loud>a</c>\n\n"
    "00:01:02.000 --> 00:01:02.700\n<v.first b&nbsp;c>Hello",
    "RTTM": ";; a comment\nSPKR-INFO x 1 <NA> <NA> <NA> unknown a <NA>\n"
    "SPEAKER x 1 1.0 0.5 <NA> <NA> a <NA>\nSPEAKER x 1 62 0.7 <NA> <NA> b c <NA> <NA>",
    "TextGrid": f'{PRAAT}0\n63\n<exists>\n1\n"IntervalTier"\n"t"\n0\n63\n3\n'
    '1\n1.5\n"a"\n1.5\n62\n" "\n62\n62.7\n"b\nc"\n',
}


@pytest.mark.parametrize("program", LAYOUTS)
def test_layouts_as_programs_write_them(tmp_path, program):
    labels = read(tmp_path, LAYOUTS[program], extent=Extent(63, 8000))
    assert [(label.time, label.text) for label in labels] == [((1, 1.5), "a"), ((62, 62.7), "b c")]


def test_whisper_is_told_from_whole_seconds(tmp_path):
    whisper = 'start\tend\ttext\n0\t1500\t"One\n2000\t2800\ttwo," she said'
    assert [label.time for label in read(tmp_path, whisper)] == [(0, 1.5), (2, 2.8)]
    assert read(tmp_path, "start\tend\ttext\n0\t15\tone")[0].time == (0, 15)
    assert read(tmp_path, "start,end,text\n0,200,one", extent=Extent(300))[0].time == (0, 200)


def test_names_in_the_first_column_are_no_comments_or_sums(tmp_path):
    labels = read(tmp_path, "name,start,end\n#1,1,2\n# a comment\ntotal,3,4")
    assert [label.text for label in labels] == ["#1", "total"]


def test_drop_frame_timecode(tmp_path):
    (label,) = read(tmp_path, f"{AUDITION}a\t00;10;00;00\t00;00;01;00\t29.97 fps drop\tCue")
    assert label.time == pytest.approx((600, 601.001), abs=0.002)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (f"{REAPER}R1,a,1.1.00,3.1.00,2.0.00", "line 2: '1.1.00' is in measures and beats"),
        (f"{REAPER}R1,a,00:00:01:12,00:00:02:00,00:00:00:18", "timecode of unknown frame rate"),
        (f"{REAPER}R1,a,48000,96000,48000", "too late for seconds"),
        ("n/a,440,0.5,a\n2,440,0.7,b", "line 1: expected a time in column 1"),
        (f"{REAPER}M1,a,0.5,,", "no label covers"),
        (f"{AUDITION}a\t1:1.00\t0:2.00\tBars and Beats\tCue", "'Bars and Beats'"),
        ("start (samples),end (samples)\n0,800", "samples of unknown rate"),
        ("time,frequency,confidence\n0,220,0.9\n0.01,220,0.9", "look like a pitch track"),
        ('<?xml version="1.0"?>\n<sv>', "XML or JSON"),
        ("1\n00:00:01,000 --> 00:00:02,000\na\n\n2\n00:00:03,000 -> 00:00:04,000\nb", "line 6"),
        ("1\n00:00:01,000 --> soon\na", "line 2: expected times"),
        (LAYOUTS["TextGrid"].replace("\n3\n", "\n2\n"), "more than the sizes"),
    ],
)
def test_what_cannot_be_read_is_refused_by_name(tmp_path, text, words):
    with pytest.raises(UnweaveError, match=words):
        read(tmp_path, text)


def test_ambiguous_columns_are_asked_about(tmp_path):
    text = "1.0,2,0.5,a\n2.0,3,0.7,b"
    with pytest.raises(AmbiguousColumns, match="add a row of headings") as question:
        read(tmp_path, text)
    times = [read(tmp_path, text, columns=layout)[0].time for layout in question.value.layouts]
    assert times == [(1, 2), (1, 1.5)]


TEXTGRID = f"""{PRAAT}xmin = 0
xmax = 3
tiers? <exists>
size = 3
item []:
    item [1]:
        class = "IntervalTier"
        name = "Åsa"
        xmin = 0
        xmax = 3
        intervals: size = 2
        intervals [1]:
            xmin = 0
            xmax = 1
            text = ""
        intervals [2]:
            xmin = 1
            xmax = 3
            text = "say ""2 = ə""! [x]"
    item [2]:
        class = "TextTier"
        name = "tones"
        xmin = 0
        xmax = 3
        points: size = 1
        points [1]:
            number = 0.5
            mark = "H*"
    item [3]:
        class = "IntervalTier"
        name = "Bo"
        xmin = 0
        xmax = 3
        intervals: size = 1
        intervals [1]:
            xmin = 0
            xmax = 3
            text = "hm"
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "utf-16-be"])
def test_the_tiers_of_a_textgrid(tmp_path, encoding):
    first, second = read(tmp_path, TEXTGRID, encoding)
    assert first == Label((1, 3), None, 'say "2 = ə"! [x]', "Åsa")
    assert read(tmp_path, TEXTGRID, encoding, tier="Bo") == [second]
    with pytest.raises(UnweaveError, match=r"no tier 'tones' .* are 'Åsa', 'Bo'"):
        read(tmp_path, TEXTGRID, encoding, tier="tones")


def test_tiers_and_recordings_in_tables(tmp_path):
    elan = "Begin Time - ss.msec\tEnd Time - ss.msec\tAnn\tBo\n1\t2\thi\t\n3\t4\t\tho"
    assert read(tmp_path, elan) == [
        Label((1, 2), None, "hi", "Ann"),
        Label((3, 4), None, "ho", "Bo"),
    ]
    raven = "Begin Time (s)\tEnd Time (s)\tSpecies\tBegin Path\tFile Offset (s)\n"
    raven += "1\t2\ta\tx.wav\t1\n63\t64\tb\ty.wav\t3"
    assert read(tmp_path, raven, tier="y.wav") == [Label((3, 4), None, "b", "y.wav")]


def test_a_label_file_is_added_to_a_project(tmp_path):
    path = tmp_path / "labels.txt"
    path.write_text(AUDACITY)
    before = Project(audio=tmp_path / "in.wav", sources=(Source(name="cough", kind="noise"),))
    project, notes = add_label_file(before, path, 3.0)
    assert project.sources == (
        Source(name="cough", kind="noise", marks=(Box((0.5, 1.5), (200, 4000)),)),
        Source(name="door, slam", marks=(Span((2, 3)),)),
    )
    assert not notes
    (only,) = add_label_file(before, path, 3.0, use="silent", source="cough")[0].sources
    assert only.silent == ((0.5, 1.5), (2, 3))
    path.write_text("500\t1500\ta\n2000\t2800\tb")
    assert "would fit as milliseconds" in add_label_file(before, path, 3.0)[1][0]
    assert not add_label_file(before, path, 3.0, unit="ms")[1]
    path.write_text(TEXTGRID, "utf-8")
    assert "2 tiers" in add_label_file(before, path, 3.0)[1][0]
    project, _ = add_label_file(before, path, 3.0, by="tier")
    assert [source.name for source in project.sources] == ["cough", "Åsa", "Bo"]
    path.write_text("".join(f"{n}\t{n + 1}\tword {n}\n" for n in range(40)))
    with pytest.raises(UnweaveError, match="Give them all to one source"):
        add_label_file(before, path, 50.0)


@pytest.mark.parametrize(
    ("name", "count", "last"),
    [
        ("praat_mary.TextGrid", 18, "barrel"),
        ("praat_words.TextGrid", 5, "BOBBY RIPPED THE LEDGER"),
        ("speakers.rttm", 3, "speaker90"),
        ("subtitles.srt", 5, "Caption text #5"),
        ("subtitles.vtt", 16, "Caption text #16"),
        ("sv_regions_header.csv", 5, ""),
    ],
)
def test_other_programs_transcripts(shared, name, count, last):
    labels = read_labels(shared / "formats/annotations" / name)
    assert (len(labels), labels[-1].text) == (count, last)
