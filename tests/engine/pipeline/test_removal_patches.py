import dataclasses

import numpy as np
import pytest
from msgspec.structs import replace

import unweave
from tests.sounds import RATE, Trio, assert_adds_up, sdr
from tests.spoiled import Spoiled, box, clicks_at, hiss, mains, programme, rasp, squeal
from unweave import Project, Source, UnweaveError, UnweaveWarning
from unweave.audio.recording import Recording
from unweave.pipeline import RemovalCache, unseparated, work_out_removals
from unweave.project import Clicks, Hum, PassingSound, Span, SteadyNoise
from unweave.runtime.steps import run_to_end

pytestmark = pytest.mark.usefixtures("one_core")


def stems_after(samples, *removals, sources=(), **options):
    return unweave.separate_samples(samples, RATE, sources, removals=removals, **options).stems


def worked_out(recording, removals, cache=None):
    project = Project(audio="memory.wav", sources=(), removals=tuple(removals))
    return run_to_end(work_out_removals(unseparated(project, recording), recording, cache))


@pytest.fixture(scope="module")
def case():
    return Spoiled({2: squeal(), 5: rasp()})


def test_the_stems_add_up_and_the_rest_is_untouched_outside_the_marks(case):
    stems = stems_after(case.samples, PassingSound((box(2),)), PassingSound((box(5),), fill=True))
    assert list(stems) == ["rest", "removed"]
    assert_adds_up(list(stems.values()), case.samples)
    outside = case.outside(box(2), box(5))
    assert np.array_equal(stems["rest"][outside], case.samples[outside])
    assert sdr(case.unwanted, stems["removed"]) > 10


def test_an_amount_turns_it_down(case):
    whole, half = (
        stems_after(case.samples, PassingSound((box(2),), amount=amount))["removed"]
        for amount in (1, 0.5)
    )
    np.testing.assert_allclose(half, whole / 2, atol=1e-7)


def test_removals_do_not_disturb_each_other_and_are_not_worked_out_again(case):
    first, second = PassingSound((box(2),)), PassingSound((box(5),))
    cache = RemovalCache()
    [alone] = worked_out(case.recording, [second], cache).whole.members
    assert (
        worked_out(case.recording, [first, second], cache).whole.members[1].samples is alone.samples
    )
    afresh = worked_out(case.recording, [first, second]).whole.members[1]
    assert np.array_equal(afresh.samples, alone.samples)


def test_the_same_selection_twice_takes_the_sound_only_once(case):
    removal = PassingSound((box(2),))
    span = case.recording.span(box(2).time)
    assert (
        sdr(case.unwanted[span], stems_after(case.samples, removal, removal)["removed"][span]) > 10
    )


def test_only_the_surroundings_of_a_sound_are_read(case):
    read = []

    class Watched(np.ndarray):
        def __getitem__(self, span):
            read.append(span.stop)
            return np.asarray(self)[span]

    samples = np.tile(case.samples, (8, 1)).view(Watched)
    [patch] = worked_out(Recording(samples, RATE), [PassingSound((box(2),))]).whole.members
    assert sdr(case.unwanted[patch.span], patch.samples) > 10
    assert max(read) < 10 * RATE


def test_hum_goes_before_noise_and_the_floor_holds():
    music = programme(6)
    music[:RATE] = 0
    noise = hiss(len(music), 0.01)
    samples = music + noise + mains(len(music))
    rest = stems_after(samples, SteadyNoise((0, 0.9), floor_db=-10), Hum())["rest"]
    pause = slice(RATE // 8, RATE * 3 // 4)
    assert 20 * np.log10(rest[pause].std() / noise.std()) == pytest.approx(-10, abs=1.5)


def test_no_hum_is_a_warning_and_changes_nothing(case):
    with pytest.warns(UnweaveWarning, match="No hum was found near 50 or 60 Hz"):
        assert np.array_equal(stems_after(case.samples, Hum())["rest"], case.samples)


@pytest.mark.parametrize(
    ("removal", "problem"),
    [
        (PassingSound((Span((20, 21)),)), r"removals\[0\]: it marks no time within .* 8.0 s"),
        (Clicks((20, 21)), r"removals\[0\]: it marks no time within .* 8.0 s"),
        ({"what": "clicks", "sensitivity": 2}, r"removals\[0\].sensitivity"),
        (Hum(of="nobody"), r"removals\[0\].of: no source or stem is called 'nobody'"),
        ({"what": "sound", "marks": []}, r"removals\[0\].marks"),
    ],
)
def test_a_removal_that_cannot_be_done_is_named(case, removal, problem):
    with pytest.raises(UnweaveError, match=problem):
        stems_after(case.samples, removal)


class TestWithSources:
    @pytest.fixture(scope="class")
    @classmethod
    def trio(cls):
        trio = Trio(seconds=6)
        trio.unwanted = Spoiled({3: squeal()}, seconds=6, pan=-0.6).unwanted
        trio.samples = trio.samples + trio.unwanted
        trio.before = cls.stems(trio)
        return trio

    @staticmethod
    def stems(trio, *removals, sources=None):
        sources = sources or trio.sources
        return stems_after(trio.samples, *removals, sources=sources, settings={"iterations": 6})

    def test_from_one_stem_the_others_stay_as_they_are(self, trio):
        stems = self.stems(trio, PassingSound((box(3),), of="low"))
        assert_adds_up(list(stems.values()), trio.samples)
        assert np.array_equal(stems["high"], trio.before["high"])
        assert sdr(trio.stems[0], stems["low"]) > sdr(trio.stems[0], trio.before["low"]) + 6

    def test_from_the_recording_it_leaves_the_stem_that_held_it(self, trio):
        quiet = replace(trio.sources[1], silent=((2.5, 4),), name="removed")
        sources = (trio.sources[0], quiet, trio.sources[2])
        stems = self.stems(trio, PassingSound((box(3),)), sources=sources)
        assert_adds_up(list(stems.values()), trio.samples)
        assert sdr(trio.unwanted, stems["removed 2"]) > 10
        assert sdr(trio.stems[0], stems["low"]) > sdr(trio.stems[0], trio.before["low"]) + 4
        assert not stems["removed"][round(2.5 * RATE) : 4 * RATE].any()


def test_a_removal_follows_its_stem_through_renaming_splitting_and_merging():
    sources = (
        Source(name="a"),
        Source(name="b", stem="c"),
        Source(name="c"),
        Source(name="a1", part_of="a"),
        Source(name="a2", part_of="a"),
    )
    project = Project(audio="memory.wav", sources=sources, removals=(Hum(of="a"),))
    assert [project.leaves_of(name) for name in ("a", "c", "a2", None)] == [
        [3, 4],
        [1, 2],
        [4],
        [1, 2, 3, 4],
    ]
    assert project.renamed({"a": "z"}).removals == (Hum(of="z"),)
    assert project.as_fitted() == replace(project, removals=()).as_fitted()


def test_a_template_carries_no_times_of_removals_to_another_recording():
    removals = (PassingSound((box(2),)), SteadyNoise((0, 1), amount=0.7), Hum())
    removals += (Clicks((1, 2)), Clicks(sensitivity=0.7))
    project = Project(audio="a.wav", sources=(), removals=removals)
    assert project.applied_to("b.wav").removals == (SteadyNoise(amount=0.7), Hum(), removals[-1])


def test_a_new_sound_makes_no_new_work_of_a_stems_noise(case):
    cache = RemovalCache()
    whole = unseparated(Project(audio="memory.wav", sources=()), case.recording)

    def noise_beside(*others):
        project = replace(whole.project, removals=(*others, SteadyNoise(of="rest")))
        work = work_out_removals(dataclasses.replace(whole, project=project), case.recording, cache)
        return run_to_end(work).whole.members[0].samples

    assert noise_beside() is noise_beside(PassingSound((box(2),)))


def test_a_selection_with_nothing_foreign_in_it_says_so():
    with pytest.warns(UnweaveWarning, match="Little in the selection differs"):
        stems_after(programme(), PassingSound((box(3),)))


EVERY_KIND = [
    Hum(),
    SteadyNoise(),
    SteadyNoise((1.1, 1.9)),
    Clicks(sensitivity=1),
    PassingSound((Span((2.5, 3.4)),), fill=True),
    PassingSound((Span((2.99, 3.01)),)),
]


@pytest.mark.filterwarnings("ignore::unweave.UnweaveWarning")
@pytest.mark.parametrize("removal", EVERY_KIND)
def test_no_removal_adds_sound_where_there_was_none(removal):
    sound = Spoiled({2.6: 4 * rasp()}, seconds=6).samples + mains(6 * RATE) + hiss(6 * RATE, 0.01)
    sound += clicks_at([2.9992], sound.shape, 9)
    faint = slice(0, RATE)
    sound[faint] = hiss(RATE, 1e-5)
    sound[3 * RATE : round(3.3 * RATE)] = 0
    samples = sound * np.float32([1, 0])
    stems = stems_after(samples, removal)
    assert stems["removed"].any()
    assert not stems["rest"][samples == 0].any()
    assert np.abs(stems["rest"][faint]).max() <= 2 * np.abs(samples[faint]).max()


def test_a_stem_stays_silent_where_it_was(case):
    first = case.samples.copy()
    first[round(2.3 * RATE) :] = 0
    project = Project(
        audio="memory.wav",
        sources=(Source(name="a"), Source(name="b")),
        removals=(PassingSound((box(2),)),),
    )
    whole = unseparated(project, case.recording)
    separation = dataclasses.replace(whole, project=project, audio=[first, case.samples - first])
    removed = run_to_end(work_out_removals(separation, case.recording))
    parts = [removed.by_source[n].add_to(0 * first, 0) for n in (0, 1)]
    assert not parts[0][first == 0].any()
    assert not parts[1][first != 0].any()
    assert sdr(removed.whole.add_to(0 * first, 0), sum(parts)) > 90


@pytest.mark.parametrize("removal", EVERY_KIND[:2] + EVERY_KIND[3:])
def test_a_removal_from_silence_says_that_it_took_nothing(removal):
    with pytest.warns(UnweaveWarning, match="No hum|no steady noise|No clicks|Little in"):
        assert not stems_after(np.zeros((4 * RATE, 1), np.float32), removal)["rest"].any()


@pytest.mark.parametrize("removal", [SteadyNoise(amount=0), SteadyNoise(floor_db=0)])
def test_a_removal_that_is_turned_off_says_so(removal):
    with pytest.warns(UnweaveWarning, match="takes nothing, because its (amount|floor) is zero"):
        assert not stems_after(hiss(RATE), removal)["removed"].any()


@pytest.mark.filterwarnings("ignore::unweave.UnweaveWarning")
@pytest.mark.parametrize(("frames", "rate"), [(1, RATE), (300, 2000), (9000, 192_000)])
def test_a_very_short_recording_keeps_adding_up(frames, rate):
    samples = hiss(frames) + clicks_at([frames // 2 / rate], (frames, 1), 1, "spike", rate=rate)
    removals = (Hum(), SteadyNoise(), Clicks())
    stems = unweave.separate_samples(samples, rate, (), removals=removals).stems
    assert_adds_up(list(stems.values()), samples)
