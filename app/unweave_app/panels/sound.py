"""What the selected source sounds like: its kind, a few plain controls, and its stem."""

from collections.abc import Callable

from msgspec.structs import replace
from PySide6.QtWidgets import QWidget

from unweave.errors import UnweaveError
from unweave.project.kinds import find_kind, shipped_kinds, user_kind_files
from unweave.project.model import Factor, Harmonic, Model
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
            "Merge", [], self._set_stem, "Sum this source into another stem when exporting"
        )
        self._form = form(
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

    def _set_stem(self, stem: str | None) -> None:
        if self._document.selected is not None:
            self._document.edit_source("Merge", self._document.selected, stem=stem)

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
        self._show_model(self._model())

    def _show_model(self, model: Model) -> None:
        keys = (_learned_spectra(model), "excitation.G", "excitation.W")
        spectra, levels, bank = (
            None if model.shared else model_edits.factor_of(model, key) for key in keys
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
