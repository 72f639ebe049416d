"""The dialog that turns Audacity labels or Raven selections into guides."""

from collections import Counter
from collections.abc import Sequence

from PySide6.QtWidgets import QWidget

from unweave.formats.labels import Label, with_labels
from unweave.project.values import Source
from unweave_app.document import edits
from unweave_app.document.document import Document
from unweave_app.panels.widgets import Choice, Dialog, form
from unweave_app.wording import counted

_USES = [
    ("Marks: it is here", "here"),
    ("Marks: it is not here", "not here"),
    ("Silent ranges", "silent"),
]


class LabelsDialog(Dialog):
    def __init__(self, document: Document, labels: Sequence[Label], parent: QWidget) -> None:
        self._document, self._labels = document, labels
        texts = Counter(label.text for label in labels)
        each = [(f"{text or 'Without text'} ({count})", text) for text, count in texts.items()]
        self.which = Choice(
            "Labels", [(f"All {counted(len(labels), 'label')}", None), *each], lambda _: None
        )
        targets: list[tuple[str, int | None]] = [
            (s.name, n) for n, s in enumerate(document.project.sources)
        ]
        self.target = Choice(
            "Source", [*targets, ("A new source for each text", None)], lambda _: None
        )
        self.target.display(document.selected)
        self.use = Choice("Use as", _USES, lambda _: None)
        super().__init__(
            parent,
            "Import labels",
            "Import",
            form(("Labels", self.which), ("Source", self.target), ("Use as", self.use)),
        )

    def act(self) -> None:
        project, index, use = self._document.project, self.target.value(), self.use.value()
        chosen = [label for label in self._labels if self.which.value() in (None, label.text)]
        if index is not None:
            project = project.with_source(index, with_labels(project.sources[index], chosen, use))
        for text in dict.fromkeys(label.text for label in chosen if index is None):
            own = [label for label in chosen if label.text == text]
            project = edits.added(
                project, with_labels(Source(name=text[:200] or "labels"), own, use)
            )
        self._document.edit("Import labels", project)
