"""The dialog that turns a file's labels into marks, silent ranges or removals."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from PySide6.QtWidgets import QWidget

from unweave.formats import (
    Extent,
    Grouping,
    Label,
    add_labels,
    label_notes,
    labelled_sounds,
    tiers_of,
)
from unweave_app.panels.widgets import Choice, Dialog, form, label
from unweave_app.session import Session
from unweave_app.wording import counted

_USES = [
    ("Marks: it is here", "here"),
    ("Marks: it is not here", "not here"),
    ("Silent ranges", "silent"),
    ("Sounds to remove", "remove"),
]


class LabelsDialog(Dialog):
    """Asks which labels to take, for which source, and what they say about it."""

    def __init__(
        self, session: Session, path: Path, labels: Sequence[Label], parent: QWidget
    ) -> None:
        self._document = document = session.document
        self._removals = session.removals
        self._path = path
        self._labels = labels
        tiers = tiers_of(labels)
        self.which = Choice("Labels", [], lambda _: self._warn())
        self.target = Choice("Source", self._targets(len(tiers)), lambda _: self._warn())
        self.target.display("text" if document.selected is None else document.selected)
        self.use = Choice("Use as", _USES, lambda use: self.target.setEnabled(use != "remove"))
        self.tier = Choice(
            "Tier",
            [*((name or "Without name", name) for name in tiers), ("All tiers", None)],
            lambda _: self._offer_texts(),
        )
        self.warning = label(style="problem", wrap=True)
        rows = [("Labels", self.which), ("Source", self.target), ("Use as", self.use)]
        if len(tiers) > 1:
            rows.insert(0, ("Tier", self.tier))
        super().__init__(parent, "Import labels", "Import", form(*rows), self.warning)
        self._offer_texts()

    def act(self) -> None:
        if self.use.value() == "remove":
            sounds = labelled_sounds(self._chosen(), self._document.recording.duration)
            self._removals.add("Remove labelled sounds", *sounds)
            return
        project = self._document.project
        target = self.target.value()
        source = project.sources[target].name if isinstance(target, int) else None
        project = add_labels(
            project, self._chosen(), use=self.use.value(), source=source, by=self._grouping()
        )
        self._document.edit("Import labels", project)

    def _targets(self, tier_count: int) -> list[tuple[str, int | str]]:
        """The options for where labels go: a source's index, or a grouping into new sources."""
        sources = self._document.project.sources
        targets: list[tuple[str, int | str]] = [
            (source.name, index) for index, source in enumerate(sources)
        ]
        targets.append(("A new source for each text", "text"))
        if tier_count > 1:
            targets.append(("A new source for each tier", "tier"))
        return targets

    def _grouping(self) -> Grouping:
        return "tier" if self.target.value() == "tier" else "text"

    def _in_tier(self) -> list[Label]:
        return [entry for entry in self._labels if self.tier.value() in (None, entry.tier)]

    def _chosen(self) -> list[Label]:
        return [entry for entry in self._in_tier() if self.which.value() in (None, entry.text)]

    def _offer_texts(self) -> None:
        texts = Counter(entry.text for entry in self._in_tier())
        each = [(f"{text or 'Without text'} ({count})", text) for text, count in texts.items()]
        self.which.offer([(f"All {counted(texts.total(), 'label')}", None), *each])
        self._warn()

    def _warn(self) -> None:
        recording = self._document.recording
        extent = Extent(recording.duration, recording.sample_rate)
        notes = label_notes(self._path, self._chosen(), extent, by=self._grouping())
        self.warning.setText(" ".join(notes))
        self.warning.setVisible(bool(notes))
