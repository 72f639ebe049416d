"""Settings that a run does not follow. Each is named in a note, so that none is silently lost."""

from collections.abc import Iterator, Mapping

from msgspec import structs

from unweave.audio.recording import Recording
from unweave.guidance.channels import SIDES, may_be_mono, why_uncorrected
from unweave.guidance.moving import follows_paths
from unweave.project.base import Value
from unweave.project.marks import is_fix
from unweave.project.model import Factors, Harmonic, Model
from unweave.project.settings import CHANNELS_AS_THEY_ARE, Settings
from unweave.project.values import Project, Source
from unweave.recipes.windows import LONGEST_MDCT, chosen_stft
from unweave.spatial.steering import any_moves
from unweave.transforms.stft import Stft

Unused = Iterator[tuple[str, str]]
"""Keys, each with a cause. A key stands for all that is under it too."""

_GEM_METHODS = ("auto", "gem", "convolutive")
"""The methods that run GEM. The last starts from the stems of the first."""
_BY_MICROPHONES = "the sources have microphones of their own"
_SETTINGS_BESIDE_MICROPHONES = (
    "method first_guess further_guesses combine refine_stems start channels space "
    "representation tolerance annealing gem sharing projet fshmm vem reverb_s"
)
_GUIDES_BESIDE_MICROPHONES = "position response model components fshmm mdct_ms"
_ROUNDING = 0.02
"""The share by which a window may be rounded, and be as good as the one asked for."""


def unused_notes(
    project: Project, recording: Recording, *, runs_a_method: bool = True
) -> list[str]:
    """Notes on a group's unused settings. No method runs on imported stems or an unwanted sound."""
    settings = project.settings
    causes = _unused_settings(project, recording) if runs_a_method else _unused_without_a_method()
    has_microphones = any(source.microphones for source in project.sources)
    if has_microphones:
        causes = ((key, _BY_MICROPHONES) for key in _SETTINGS_BESIDE_MICROPHONES.split())
    notes = _notes(_changed(settings), causes, "settings.")
    for source in project.sources:
        changed = _changed(source, skipped=("name", "marks", "silent", "examples"))
        if not all(map(is_fix, source.marks)):
            changed.append("marks")
        causes = _unused_of_source(source, project, recording) if runs_a_method else iter(())
        if has_microphones:
            causes = ((key, _BY_MICROPHONES) for key in _GUIDES_BESIDE_MICROPHONES.split())
        notes += [f"{source.name}: {note}" for note in _notes(changed, causes, "")]
    if recording.channels == 1 and any(source.model.spatial for source in project.sources):
        notes.append("No model.spatial was used, as the recording is mono.")
    return notes + list(_rounded_windows(project, recording.sample_rate))


def _changed(value: Value, *, skipped: tuple[str, ...] = ()) -> list[str]:
    """The dotted keys whose values are not the defaults."""
    keys = []
    for field in structs.fields(value):
        item = getattr(value, field.name)
        if field.name in skipped or item == field.default:
            continue
        inner = _changed(item) if isinstance(item, Value) else []
        keys += [f"{field.name}.{key}" for key in inner] or [field.name]
    return keys


def _notes(changed: list[str], causes: Unused, prefix: str) -> list[str]:
    """A note for each cause that concerns a changed key."""
    by_cause: dict[str, list[str]] = {}
    named: list[str] = []
    for key, cause in causes:
        concerned = [each for each in changed if f"{each}.".startswith(f"{key}.")]
        if set(concerned) - set(named):
            named += concerned
            shown = concerned[0] if len(concerned) == 1 else key
            by_cause.setdefault(cause, []).append(prefix + shown)
    return [
        f"{', '.join(keys)} {'was' if len(keys) == 1 else 'were'} not used, as {cause}."
        for cause, keys in by_cause.items()
    ]


def _unused_without_a_method() -> Unused:
    keys = (
        "iterations representation tolerance annealing sharing start gem projet fshmm vem reverb_s"
    )
    for key in (*keys.split(), "space"):
        yield key, "these stems needed no fit"


def _unused_settings(project: Project, recording: Recording) -> Unused:
    settings = project.settings
    method = settings.method
    takers: Mapping[str, tuple[str, ...]] = {
        **dict.fromkeys(("tolerance", "annealing", "sharing", "gem"), _GEM_METHODS),
        **dict.fromkeys(("representation", "start"), (*_GEM_METHODS, "fshmm")),
        **dict.fromkeys(("vem", "reverb_s"), ("convolutive",)),
        "projet": ("projet",),
        "fshmm": ("fshmm",),
    }
    for key, methods in takers.items():
        if method not in methods:
            yield key, f"the method is {method}"
    if method == "fshmm" and settings.representation != "stft":
        yield "representation", "FS-HMM has no ERB bands"
    if not any(source.model.shared for source in project.sources):
        yield "sharing", "no source's model is shared"
    if not settings.annealing:
        yield "gem.first_noise", "annealing is off"
        yield "gem.noise_steps", "annealing is off"
    if all(source.response for source in project.sources):
        yield "reverb_s", "every response was measured"
    if not settings.uses_evidence:
        yield "first_guess", "the evidence is off"
        yield "refine_stems", "the evidence is off"
        yield "further_guesses", "the evidence is off"
    if len(settings.guesses) < 2:
        yield "combine", "there are not several first guesses"
    if not any(source.is_imported for source in project.sources):
        yield "refine_stems", "no source has an imported stem"
    if recording.channels == 1:
        for key in ("pair", "channels", "space"):
            yield key, "the recording is mono"
    if settings.channels != CHANNELS_AS_THEY_ARE and (cause := why_uncorrected(project)):
        yield "channels", cause
    if settings.channels.dead in SIDES and not may_be_mono(project):
        yield "channels.dead", "the method or a spatial model needs both channels"
    yield from _unused_by_projet(project, recording)


def _unused_by_projet(project: Project, recording: Recording) -> Unused:
    settings = project.settings
    if any_moves(source.position for source in project.sources):
        for key in ("projet.spread", "projet.components"):
            yield key, "a source moves"
    if settings.projet.update != "beta":
        yield "projet.alpha", "the Cauchy updates have their own"
        yield "projet.beta", "the Cauchy updates have their own"
    for key in ("projet.spread", "projet.max_delay_ms"):
        if recording.channels != 2 or settings.pair != (1, 2):
            yield key, "spreads are learned only for two channels in their own order"
        if all(source.position and source.position.locked for source in project.sources):
            yield key, "every position is locked"
    is_locked = all(source.position and source.position.locked for source in project.sources)
    learns_no_spread = settings.projet.spread == "given" or (
        is_locked and settings.projet.spread != "joint"
    )
    if settings.method == "projet" and learns_no_spread and not settings.projet.components:
        yield "seed", "PROJET starts nothing at random when it learns no spread"
    if settings.projet.spread not in ("blind", "joint"):
        yield "projet.max_delay_ms", "only a blind or joint spread has a grid"


def _unused_of_source(source: Source, project: Project, recording: Recording) -> Unused:
    settings = project.settings
    of_the_method = f"the method is {settings.method}"
    if settings.method not in _GEM_METHODS:
        for key in ("model", "components", "response"):
            yield key, of_the_method
    if settings.method != "convolutive":
        yield "mdct_ms", of_the_method
        yield "response.adaptive", of_the_method
    yield "debleed", "no source has a channel"
    if not follows_paths(project, recording):
        yield "position.path", "sources may move only in stereo, and not under convolutive"
    elif any_moves(other.position for other in project.sources):
        yield "model.spatial", "a source moves, and all others are then of full rank"
    if settings.method != "fshmm":
        yield "fshmm", of_the_method
    if not settings.uses_evidence:
        for key in ("marks", "notes", "pitch", "score", "reference"):
            yield key, "the evidence is off; only fixes are still applied"
        if settings.method == "fshmm":
            yield "position", "FS-HMM alone knows no positions"
    yield from _unused_of_markov(source, project)
    yield from _unused_of_model(source.model)


def _unused_of_markov(source: Source, project: Project) -> Unused:
    """Unused chain settings. A saved model has its own size, but one state still makes it NMF."""
    is_speech = project.kind_of(source).like == "speech"
    is_saved = all(example.model for example in source.examples) if source.examples else is_speech
    if source.fshmm and is_saved:
        key = "fshmm.states" if source.fshmm.states > 1 else "fshmm.components"
        yield key, "its trained model has its own number of spectra"


def _unused_of_model(model: Model) -> Unused:
    if model.shared:
        yield "model.excitation", "the source draws on the shared components"
    if spatial := model.spatial:
        if spatial.type == "directions":
            yield "model.spatial.pull", "directions have no prior"
        if spatial.adapt == "fixed":
            yield "model.spatial.pull", "the spatial model is fixed"
        if spatial.type in ("instantaneous", "convolutive") and spatial.rank == 1:
            yield "model.spatial.spacing_m", "a model of rank one has no diffuse sound"
    for name, factors in (("excitation", model.excitation), ("filter", model.filter)):
        if factors:
            for key, cause in _unused_of_factors(factors):
                yield f"model.{name}.{key}", cause


def _unused_of_factors(factors: Factors) -> Unused:
    w = factors.W
    if w and w.patterns and all(isinstance(each, Harmonic) for each in w.patterns):
        has_free_rows = w.size or w.adapt == "partly"
        if not has_free_rows:
            yield "U.size", "harmonic patterns make one component of each note"
    for letter in "WUGH":
        factor = getattr(factors, letter)
        if factor and factor.adapt == "fixed":
            yield f"{letter}.sparsity", "the factor is fixed"
            yield f"{letter}.continuity", "the factor is fixed"


def _rounded_windows(project: Project, sample_rate: int) -> Iterator[str]:
    settings = project.settings
    is_mdct = settings.method == "convolutive"
    if settings.window_ms or settings.window_samples:
        size = chosen_stft(settings, sample_rate, window_s=1).size
        yield from _rounding(settings, min(size, LONGEST_MDCT) if is_mdct else size, sample_rate)
    for source in project.sources:
        if is_mdct and source.mdct_ms:
            size = min(Stft.lasting(source.mdct_ms / 1000, sample_rate).size, LONGEST_MDCT)
            used_ms = 1000 * size / sample_rate
            if abs(used_ms / source.mdct_ms - 1) > _ROUNDING:
                yield f"{source.name}: mdct_ms was rounded to {used_ms:.3g}."


def _rounding(settings: Settings, size: int, sample_rate: int) -> Iterator[str]:
    """A note, unless a window of this size is the one that was asked for."""
    used_ms = 1000 * size / sample_rate
    if settings.window_samples and size != settings.window_samples:
        yield f"settings.window_samples was cut to {size}, the longest MDCT."
    if settings.window_ms and abs(used_ms / settings.window_ms - 1) > _ROUNDING:
        yield (
            f"settings.window_ms was rounded to {used_ms:.4g}, which is {size} samples. "
            "settings.window_samples gives an exact length."
        )
