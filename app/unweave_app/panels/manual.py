"""The manual, in a window of its own. It needs no network."""

from pathlib import Path

from PySide6.QtCore import Qt, QUrl
from PySide6.QtGui import QImage, QTextDocument
from PySide6.QtWidgets import QDialog, QTextBrowser, QWidget

from unweave.runtime import shipped_path
from unweave_app.panels.widgets import button, column, row

_PICTURE_PIXELS = 820


def _folder() -> Path:
    """A wheel has the manual among its resources, and a clone beside them."""
    packaged = shipped_path("docs")
    return packaged if packaged.is_dir() else packaged.parents[2] / "docs"


class _Pages(QTextBrowser):
    def loadResource(self, kind: int, name: QUrl | str) -> object:
        """Pictures are made to fit the page."""
        if kind != QTextDocument.ResourceType.ImageResource:
            return super().loadResource(kind, name)
        image = QImage(str(_folder() / "images" / QUrl(name).fileName()))
        ratio = self.devicePixelRatioF()
        width = round(min(image.width(), _PICTURE_PIXELS) * ratio)
        image = image.scaledToWidth(width, Qt.TransformationMode.SmoothTransformation)
        image.setDevicePixelRatio(ratio)
        return image


class ManualDialog(QDialog):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Unweave's guide")
        self.pages = _Pages(openLinks=False)
        self.pages.setAccessibleName("Guide")
        self.pages.anchorClicked.connect(self._follow)
        self.pages.setSource(QUrl.fromLocalFile(str(_folder() / "guide.md")))
        controls = row(button("Back", self.pages.backward), None, button("Close", self.close))
        self.setLayout(column(self.pages, controls, margin=8))
        self.resize(_PICTURE_PIXELS + 70, 640)

    def _follow(self, link: QUrl) -> None:
        """To a page of the manual, and there to the heading that the link names."""
        page = _folder() / link.fileName()
        if link.fileName():
            if not page.is_file():
                return
            self.pages.setSource(QUrl.fromLocalFile(str(page)))
        document = self.pages.document()
        block = document.begin()
        while block.isValid():
            if block.blockFormat().headingLevel() and _anchor(block.text()) == link.fragment():
                top = document.documentLayout().blockBoundingRect(block).top()
                self.pages.verticalScrollBar().setValue(round(top))
            block = block.next()


def _anchor(heading: str) -> str:
    kept = "".join(char for char in heading.lower() if char.isalnum() or char in " -")
    return kept.replace(" ", "-")
