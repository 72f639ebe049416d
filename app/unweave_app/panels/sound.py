"""What the selected source sounds like: its kind, a few plain controls, and its stem."""

from collections.abc import Callable

from msgspec.structs import replace
from PySide6.QtWidgets import QFormLayout, QWidget

from unweave.errors import UnweaveError
from unweave.project import (
    Factor,
    Harmonic,
    Markov,
    Model,
    Source,
    find_kind,
    shipped_kinds,
    user_kind_files,
)
from unweave_app.document import model_edits
from unweave_app.panels.widgets import (
    ChoiceField,
    NumberField,
    button,
    column,
    form,
    holder,
    label,
    row,
)
from unweave_app.session import Session

_KIND = ChoiceField("Kind", tip="What sort of sound this is")
_VARIETY = NumberField(
    "Variety",
    minimum=0,
    maximum=512,
    unset="automatic",
    tip="How many different spectra it may learn (NMF components)",
)
_STEADINESS = NumberField(
    "Steadiness",
    minimum=0,
    maximum=1000,
    step=0.5,
    decimals=1,
    tip="Higher makes its level change more slowly (continuity prior)",
)
_LOWEST = NumberField("Lowest pitch", minimum=16, maximum=20_000, step=10, suffix=" Hz")
_HIGHEST = NumberField("Highest pitch", minimum=16, maximum=20_000, step=10, suffix=" Hz")
_MERGE = ChoiceField("Merge", tip="Sum this source into another stem when exporting")
_COMPONENTS = NumberField(
    "Components", minimum=0, maximum=256, unset="automatic", tip="Sounds that it makes at once"
)
_STATES = NumberField("States", minimum=1, maximum=256, tip="Spectra for each component; 1 is NMF")
_MDCT = NumberField(
    "MDCT window",
    minimum=1,
    maximum=190,
    step=8,
    suffix=" ms",
    unset="automatic",
    tip="Short for hits, long for notes",
)
_CHOSEN = "Unweave chooses it to suit the recording."
_METHODS_WITH_FACTORS = ("auto", "gem", "convolutive")


class SoundSection(QWidget):
    """The source's kind, and those controls of its model that the chosen method uses."""

    def __init__(self, session: Session, open_editor: Callable[[], object]) -> None:
        super().__init__()
        self._session = session
        self._document = session.document
        self._user_kinds = list(user_kind_files())
        self.kind = _KIND.control(self._set_kind)
        self._about = label(style="faint", wrap=True)
        self._form = self._build_form()
        self.advanced = button("Edit…", open_editor, "The spatial model and the eight factors")
        self.setLayout(form(("Kind", self.kind)))
        self.details = holder(
            column(
                row(label("Its model", style="heading"), None, self.advanced),
                self._about,
                self._form,
            )
        )
        """The rest of the controls, which stand under Advanced."""
        self._document.changed.connect(self._refresh)
        session.results.changed.connect(self._refresh)

    def _build_form(self) -> QFormLayout:
        self.components = _COMPONENTS.control(self._set_markov)
        self.states = _STATES.control(self._set_markov)
        self.mdct = _MDCT.control(lambda ms: self._set(mdct_ms=ms))
        self.variety = _VARIETY.control(self._set_variety)
        self.steadiness = _STEADINESS.control(self._set_steadiness)
        self.lowest = _LOWEST.control(self._set_range)
        self.highest = _HIGHEST.control(self._set_range)
        self.merge = _MERGE.control(lambda stem: self._set(stem=stem))
        self._pitches = holder(row(self.lowest, label("to"), self.highest))
        self._markov = holder(row(self.components, label("of"), self.states, label("states")))
        return form(
            ("FS-HMM", self._markov),
            ("MDCT window", self.mdct),
            ("Variety", self.variety),
            ("Steadiness", self.steadiness),
            ("Pitches", self._pitches),
            ("Stem", self.merge),
        )

    def _model(self) -> Model:
        model = self._session.model
        assert model, "its controls are hidden"
        return model

    def _set_kind(self, name: str) -> None:
        """Give the source a kind. Of its earlier model, only the spatial model stays."""
        document = self._document
        index = self._document.selected
        assert index is not None
        try:
            kind = find_kind(name, document.project.kinds)
        except UnweaveError as error:
            self._session.messages.error(str(error))
            self._refresh()
            return
        project = document.project
        source = project.sources[index]
        if name not in shipped_kinds() and kind not in project.kinds:
            project = replace(project, kinds=(*project.kinds, kind))
        source = replace(source, kind=name, model=Model(spatial=source.model.spatial))
        document.edit("Change kind", project.with_source(index, source))

    def _change_factor(self, key: str, **changes: object) -> None:
        factor = model_edits.factor_of(self._model(), key) or Factor()
        model_edits.set_factor(
            self._document, self._model(), key, replace(factor, **changes), gesture=(key, *changes)
        )

    def _set_variety(self, size: int | None) -> None:
        self._change_factor(_learned_spectra(self._model()), size=size)

    def _set_steadiness(self, weight: float) -> None:
        self._change_factor("excitation.G", continuity=weight)

    def _set_range(self, _: float) -> None:
        low, high = sorted((self.lowest.value(), self.highest.value()))
        bank = model_edits.factor_of(self._model(), "excitation.W") or Factor()
        patterns = [
            replace(pattern, low_hz=low, high_hz=high) if isinstance(pattern, Harmonic) else pattern
            for pattern in bank.patterns
        ]
        self._change_factor("excitation.W", patterns=tuple(patterns))

    def _set_markov(self, _: object) -> None:
        count = self.components.number()
        self._set(fshmm=Markov(count, self.states.number()) if count else None)

    def _set(self, **changes: object) -> None:
        if (index := self._document.selected) is not None:
            self._document.edit_source("Change source", index, gesture=(index, *changes), **changes)

    def _refresh(self) -> None:
        source = self._document.source
        if source is None:
            return
        method = self._document.project.settings.method
        self._show_kind(source)
        self._show_merge(source)
        self._show_factors(self._session.model if method in _METHODS_WITH_FACTORS else None)
        self._form.setRowVisible(self._markov, method == "fshmm")
        self._form.setRowVisible(self.mdct, method == "convolutive")
        self.components.display(source.fshmm.components if source.fshmm else None)
        self.states.display(source.fshmm.states if source.fshmm else 1)
        self.states.setEnabled(source.fshmm is not None)
        self.mdct.display(source.mdct_ms)

    def _show_kind(self, source: Source) -> None:
        """Offer the kinds in the order of their titles, with ``any`` first."""
        project = self._document.project
        kinds = shipped_kinds() | {kind.name: kind for kind in project.kinds}
        titles = {name: name for name in self._user_kinds}
        titles |= {name: kind.title or name for name, kind in kinds.items()}
        names = sorted(titles, key=lambda name: (name != "any", titles[name]))
        self.kind.offer((titles[name], name) for name in names)
        self.kind.display(source.kind)
        is_its_kinds = self._session.model == project.model_of(source)
        self._about.setText(project.kind_of(source).about if is_its_kinds else _CHOSEN)

    def _show_merge(self, source: Source) -> None:
        stems = dict.fromkeys(other.stem_name for other in self._document.project.sources)
        merges = [(f"Merge into {stem}", stem) for stem in stems if stem != source.name]
        self.merge.offer([("Not merged with another", None), *merges])
        self.merge.display(source.stem)

    def _show_factors(self, model: Model | None) -> None:
        """Show the controls of those factors that the model has; with None, of none."""

        def factor(key: str) -> Factor | None:
            if model is None or model.shared:
                return None
            return model_edits.factor_of(model, key)

        spectra = factor(_learned_spectra(model)) if model else None
        levels = factor("excitation.G")
        bank = factor("excitation.W") or Factor()
        notes = [pattern for pattern in bank.patterns if isinstance(pattern, Harmonic)]
        self._form.setRowVisible(self.variety, spectra is not None and spectra.adapt != "fixed")
        self._form.setRowVisible(self.steadiness, levels is not None and not levels.states)
        self._form.setRowVisible(self._pitches, bool(notes))
        self.variety.display(spectra.size if spectra else None)
        self.steadiness.display(levels.continuity if levels else 0)
        if notes:
            self.lowest.display(notes[0].low_hz)
            self.highest.display(notes[0].high_hz)


def _learned_spectra(model: Model) -> str:
    """The key of the factor whose size says how many spectra the source may learn."""
    for key in ("filter.U", "excitation.U"):
        if model_edits.factor_of(model, key):
            return key
    return "excitation.W"
