"""What was found wrong between the channels, the user's say in it, and the sort of space."""

from typing import Any

from msgspec.structs import replace
from PySide6.QtWidgets import QWidget

from unweave import guidance
from unweave.project import CHANNELS_AS_THEY_ARE, Channels
from unweave_app.panels.widgets import (
    CheckField,
    ChoiceField,
    NumberField,
    button,
    column,
    form,
    label,
    row,
)
from unweave_app.session import Session

_SOUND_IN = ChoiceField(
    "Sound is in",
    [
        ("Left and right", Channels(dead="neither")),
        ("Mid and side", Channels(mid_side=True)),
        ("The left only", Channels(dead="right")),
        ("The right only", Channels(dead="left")),
    ],
    tip="A channel that is dead, or only hisses, is left out of the separation",
)
_DELAY = NumberField(
    "Right is late by", minimum=-25, maximum=25, step=0.01, decimals=3, suffix=" ms"
)
_GAIN = NumberField("Right is louder by", minimum=-40, maximum=40, decimals=1, suffix=" dB")
_INVERTED = CheckField("Right is in opposite phase")
_SPACE = ChoiceField(
    "Space",
    [
        ("Automatic", "auto"),
        ("A record: they share places", "record"),
        ("Each panned to its own place", "panned"),
        ("A room with spaced microphones", "room"),
    ],
    tip="How the sources sit between the channels, which decides how they are separated",
)


class ChannelsSection(QWidget):
    """Shows the correction in force. A value that the user changes is no longer found."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._document = session.document
        self._channels = session.channels
        self.summary = label(style="faint", wrap=True)
        self.sound_in = _SOUND_IN.control(self._set)
        self.delay = _DELAY.control(lambda ms: self._overrule(delay_ms=ms))
        self.gain = _GAIN.control(lambda db: self._overrule(gain_db=db))
        self.inverted = _INVERTED.control(lambda on: self._overrule(inverted=on))
        self.as_found = button("As Found", lambda: self._set(Channels()), "Drop your changes")
        self.as_they_are = button(
            "As They Are", lambda: self._set(CHANNELS_AS_THEY_ARE), "Put nothing right"
        )
        self.space = _SPACE.control(
            lambda space: self._document.edit_settings("Change the space", space=space)
        )
        fields = form(
            (_SPACE.title, self.space),
            (_SOUND_IN.title, self.sound_in),
            (_DELAY.title, self.delay),
            (_GAIN.title, self.gain),
        )
        buttons = row(self.as_found, self.as_they_are, None)
        heading = label("Channels", style="heading")
        self.setLayout(column(heading, self.summary, fields, self.inverted, buttons))
        self._document.changed.connect(self._refresh)
        self._channels.changed.connect(self._refresh)

    def _set(self, channels: Channels, gesture: object = None) -> None:
        self._document.edit_settings("Change the channels", gesture=gesture, channels=channels)

    def _overrule(self, **changes: Any) -> None:
        self._set(replace(self._document.project.settings.channels, **changes), tuple(changes))

    def _refresh(self) -> None:
        project = self._document.project
        chosen = project.settings.channels
        correction = self._channels.correction
        self.setVisible(self._document.recording.channels > 1)
        self.space.display(project.settings.space)
        cause = "" if correction is None else guidance.why_uncorrected(project)
        may_change = correction is not None and not cause
        self.sound_in.setEnabled(may_change)
        self.as_found.setEnabled(may_change and chosen != Channels())
        self.as_they_are.setEnabled(may_change and chosen != CHANNELS_AS_THEY_ARE)
        for control in (self.delay, self.gain, self.inverted):
            control.setEnabled(may_change and correction is not None and correction.only is None)
        if correction is None:
            self.summary.setText("Examining the channels…")
            return
        nothing = f"Nothing is put right, as {cause}." if cause else "Nothing is put right."
        self.summary.setText(guidance.faults_in_words(correction) or nothing)
        if correction.only is None:
            self.sound_in.display(Channels(mid_side=correction.mid_side))
        else:
            self.sound_in.display(Channels(dead="left" if correction.only else "right"))
        self.delay.display(correction.delay_ms)
        self.gain.display(correction.gain_db)
        self.inverted.display(correction.inverted)
