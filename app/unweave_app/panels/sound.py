"""What the selected source sounds like: its kind, a few plain controls, and its stem."""

from collections.abc import Callable

from msgspec.structs import replace
from PySide6.QtWidgets import QWidget

from unweave.errors import UnweaveError
from unweave.project import (
    Factor,
    Harmonic,
    Markov,
    Model,
    find_kind,
    shipped_kinds,
    user_kind_files,
)
from unweave_app.document import model_edits
from unweave_app.panels.widgets import Choice, Number, button, column, form, holder, label, row
from unweave_app.session import Session


class SoundSection(QWidget):
    def __init__(self, session: Session, open_editor: Callable[[], object]) -> None:
        super().__init__()
        self._session, self._document = session, session.document
        self._user_kinds = list(user_kind_files())
        self.kind = Choice("Kind", [], self._set_kind, "What sort of sound this is")
        self._about = label(style="faint", wrap=True)
        self.variety = Number(
            "Variety",
            (0, 512, 1),
            self._set_variety,
            "How many different spectra it may learn (NMF components)",
            unset="automatic",
        )
        self.steadiness = Number(
            "Steadiness",
            (0, 1000, 0.5),
            self._set_steadiness,
            "Higher makes its level change more slowly (continuity prior)",
            decimals=1,
        )
        self.lowest = Number("Lowest pitch", (16, 20_000, 10), self._set_range, suffix=" Hz")
        self.highest = Number("Highest pitch", (16, 20_000, 10), self._set_range, suffix=" Hz")
        self._pitches = holder(row(self.lowest, label("to"), self.highest))
        self.merge = Choice(
            "Merge",
            [],
            lambda stem: self._set(stem=stem),
            "Sum this source into another stem when exporting",
        )
        self.components = Number(
            "Components",
            (0, 256, 1),
            self._set_markov,
            "Sounds that it makes at once",
            unset="automatic",
        )
        self.states = Number(
            "States", (1, 256, 1), self._set_markov, "Spectra for each component; 1 is NMF"
        )
        self._markov = holder(row(self.components, label("of"), self.states, label("states")))
        self.mdct = Number(
            "MDCT window",
            (1, 190, 8),
            lambda ms: self._set(mdct_ms=ms),
            "Short for hits, long for notes",
            suffix=" ms",
            unset="automatic",
        )
        self._form = form(
            ("FS-HMM", self._markov),
            ("MDCT window", self.mdct),
            ("Variety", self.variety),
            ("Steadiness", self.steadiness),
            ("Pitches", self._pitches),
            ("Stem", self.merge),
        )
        self.advanced = button("Advanced…", open_editor, "The spatial model and the eight factors")
        self.setLayout(
            column(
                label("What it sounds like", style="heading"),
                row(self.kind, self.advanced),
                self._about,
                self._form,
            )
        )
        self._document.changed.connect(self._refresh)

    def _model(self) -> Model:
        assert self._document.source
        return self._document.project.model_of(self._document.source)

    def _set_kind(self, name: str) -> None:
        document, index = self._document, self._document.selected
        assert index is not None
        try:
            kind = find_kind(name, document.project.kinds)
        except UnweaveError as error:
            self._session.messages.error(str(error))
            self._refresh()
            return
        project, source = document.project, document.project.sources[index]
        if name not in shipped_kinds() and kind not in project.kinds:
            project = replace(project, kinds=(*project.kinds, kind))
        source = replace(source, kind=name, model=Model(spatial=source.model.spatial))
        document.edit("Change kind", project.with_source(index, source))

    def _change(self, key: str, **changes: object) -> None:
        factor = model_edits.factor_of(self._model(), key) or Factor()
        model_edits.set_factor(
            self._document, key, replace(factor, **changes), gesture=(key, *changes)
        )

    def _set_variety(self, size: int | None) -> None:
        self._change(_learned_spectra(self._model()), size=size)

    def _set_steadiness(self, weight: float) -> None:
        self._change("excitation.G", continuity=weight)

    def _set_range(self, _: float) -> None:
        low, high = sorted((self.lowest.value(), self.highest.value()))
        bank = model_edits.factor_of(self._model(), "excitation.W") or Factor()
        patterns = [
            replace(p, low_hz=low, high_hz=high) if isinstance(p, Harmonic) else p
            for p in bank.patterns
        ]
        self._change("excitation.W", patterns=tuple(patterns))

    def _set_markov(self, _: object) -> None:
        count = self.components.number()
        self._set(fshmm=Markov(count, self.states.number()) if count else None)

    def _set(self, **changes: object) -> None:
        if (index := self._document.selected) is not None:
            self._document.edit_source("Change source", index, gesture=(index, *changes), **changes)

    def _refresh(self) -> None:
        project, source = self._document.project, self._document.source
        if source is None:
            return
        known = shipped_kinds() | {kind.name: kind for kind in project.kinds}
        titles = {name: name for name in self._user_kinds} | {
            n: k.title or n for n, k in known.items()
        }
        self.kind.offer(
            sorted(
                ((title, name) for name, title in titles.items()),
                key=lambda o: (o[1] != "any", o[0]),
            )
        )
        self.kind.display(source.kind)
        self._about.setText(project.kind_of(source).about)
        stems = dict.fromkeys(s.stem_name for s in project.sources if s.stem_name != source.name)
        self.merge.offer([("Its own", None), *((f"Merge into {stem}", stem) for stem in stems)])
        self.merge.display(source.stem)
        self._show_model(self._model(), project.settings.method in ("auto", "gem", "convolutive"))
        self._form.setRowVisible(self._markov, project.settings.method == "fshmm")
        self._form.setRowVisible(self.mdct, project.settings.method == "convolutive")
        self.components.display(source.fshmm.components if source.fshmm else None)
        self.states.display(source.fshmm.states if source.fshmm else 1)
        self.states.setEnabled(source.fshmm is not None)
        self.mdct.display(source.mdct_ms)

    def _show_model(self, model: Model, used: bool) -> None:
        keys = (_learned_spectra(model), "excitation.G", "excitation.W")
        spectra, levels, bank = (
            None if model.shared or not used else model_edits.factor_of(model, key) for key in keys
        )
        notes = [p for p in bank.patterns if isinstance(p, Harmonic)] if bank else []
        self._form.setRowVisible(self.variety, spectra is not None and spectra.adapt != "fixed")
        self._form.setRowVisible(self.steadiness, levels is not None and not levels.states)
        self._form.setRowVisible(self._pitches, bool(notes))
        self.variety.display(spectra.size if spectra else None)
        self.steadiness.display(levels.continuity if levels else 0)
        if notes:
            self.lowest.display(notes[0].low_hz)
            self.highest.display(notes[0].high_hz)


def _learned_spectra(model: Model) -> str:
    """The factor whose size says how many spectra the source may learn."""
    keys = ("filter.U", "excitation.U")
    return next((key for key in keys if model_edits.factor_of(model, key)), "excitation.W")
