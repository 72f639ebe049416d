"""The one thing to do next, which follows from the session as it is."""

from typing import NamedTuple

from unweave_app.document.described import awaited_source, is_blank_part
from unweave_app.session import Session


class NextStep(NamedTuple):
    text: str
    command: str = ""
    """The name of one that does it, or that ends the task."""


_CHOOSE = "Choose what you want on the left. Space plays the recording."
_WAIT = "Separating. The part in view comes first, and you can listen as soon as it is coloured."
_LISTEN = "Press Space to listen."
_LISTEN_ALONE = "Press Space to listen, and S to hear “{}” alone."
_CORRECTING = {
    "karaoke": "Wherever you still hear the singer, paint over the voice. D finds likely places.",
    "speech": "Set the background and the reverberation on the right. Paint over missing words.",
    "instrument": "If some of it is missing, box that too, or press O and click its notes.",
}
_CORRECTING_TURNS = "If a turn is in the wrong lane, click there in the right one."
_CORRECTING_NOTES = "Click any of its notes that has another colour."
_OF_MICROPHONES = "Click a microphone on the right, and press Space. X compares before and after."
_CORRECTING_ANY = "Mark any of its sound that has another colour."


def next_step(session: Session) -> NextStep:
    project = session.document.project
    if project.task == "remove" or (project.removals and not project.sources):
        return _in_removing(session)
    if not project.sources:
        return NextStep(_CHOOSE)
    if awaited_source(project) is not None:
        return _in_describing(session)
    results = session.results
    if not any(map(results.has_stem, session.document.state.ids)):
        if results.worker.busy:
            return NextStep(_WAIT)
        return NextStep("Say what you know about each source, and then separate them.", "separate")
    if results.outdated and not (results.live or results.worker.busy):
        return NextStep("The stems are from before your last change.", "separate")
    return _in_correcting(session)


def _in_removing(session: Session) -> NextStep:
    if session.viewport.selection or session.fresh_strokes:
        return NextStep("Press Delete to remove it. For steady hiss, press Learn Noise.", "remove")
    removal = session.removals.removal
    if removal is None:
        return NextStep(
            "Drag a box around the sound. For steady hiss, around a stretch of it alone."
        )
    if session.similar.proposals:
        return NextStep("The green outlines look like it. Listen on the right, and remove them.")
    return NextStep(
        f"{_LISTEN} R plays only what was removed. Or drag a box around the next.", "export"
    )


def _in_describing(session: Session) -> NextStep:
    document = session.document
    ridge = ", or click its ridge on the pan map" if document.recording.channels > 1 else ""
    return NextStep(f"Drag a box around a place where it stands out{ridge}. Space plays.")


def _in_correcting(session: Session) -> NextStep:
    document = session.document
    project = document.project
    source = document.source
    assert source
    if is_blank_part(source):
        return NextStep(f"Paint a few places of the part to take out of “{source.part_of}”.")
    if not session.listening.audible:
        return NextStep("Every source is muted. Press M on one to hear and see it again.")
    if project.bleed_source and session.listening.soloed is None:
        return NextStep(_OF_MICROPHONES, "export")
    if session.results.take and session.results.take.separation.turns:
        return NextStep(f"{_LISTEN_ALONE.format(source.name)} {_CORRECTING_TURNS}", "export")
    if session.pen.state.tool == "notes" and session.listening.soloed != document.selected:
        return NextStep(f"{_LISTEN_ALONE.format(source.name)} {_CORRECTING_NOTES}", "export")
    if session.listening.soloed == document.selected:
        text = f"You hear “{source.name}” alone. Paint over whatever does not belong in it."
        return NextStep(f"{text} S brings the others back.", "export")
    is_the_wanted_one = document.selected == 0 and project.task in _CORRECTING
    advice = _CORRECTING[project.task or ""] if is_the_wanted_one else _CORRECTING_ANY
    is_heard_as_wanted = is_the_wanted_one and project.task != "instrument"
    listen = _LISTEN if is_heard_as_wanted else _LISTEN_ALONE.format(source.name)
    return NextStep(f"{listen} {advice}", "export")
