import pytest

from unweave import UnweaveError
from unweave.formats.labels import Label, read_labels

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
