"""The one thing to do next, which follows from the session as it is."""

from unweave_app.document.described import awaited_source, is_blank_part
from unweave_app.session import Session
from unweave_app.tasks.catalogue import TASKS

_CHOOSE = "Choose what you want from the list. Space plays the recording."
_WAIT = "Separating. The part in view comes first, and you can listen as soon as it is coloured."
_LISTEN = "Press Space to listen."
_LISTEN_ALONE = "Press Space to listen, and S to hear “{}” alone."
_CORRECTING = {
    "karaoke": "Wherever you still hear the singer, paint over the voice. D finds likely places.",
    "speech": "Set the background and the reverberation on the right. Paint over missing words.",
    "instrument": "If some of it is missing, box that too, or press O and click its notes.",
}
_CORRECTING_TURNS = "If a turn is in the wrong lane, click at that time in its talker's."
_CORRECTING_NOTES = "Click any of its notes that has another colour."
_OF_MICROPHONES = "Click a microphone on the right, and press Space. X compares before and after."
_CORRECTING_ANY = "Mark any of its sound that has another colour."
_PLAIN_TOOLS = ("select", "box", "brush")
"""Those that need no explanation."""


def next_step(session: Session, tool_hint: str) -> str:
    """A tool that the user has picked is explained by its hint."""
    project = session.document.project
    tool = session.pen.state.tool
    is_the_tasks_tool = project.task and tool == TASKS[project.task].tool
    if tool == "notes" and session.pen.state.says == "not here" and _is_alone(session):
        return _alone(session, "Click any note that does not belong in it.")
    if not (tool in _PLAIN_TOOLS or is_the_tasks_tool):
        return tool_hint
    if project.task == "remove" or (project.removals and not project.sources):
        return _in_removing(session)
    if not project.sources:
        return _CHOOSE
    if awaited_source(project) is not None:
        return f"Drag a box around a place where it stands out{_or_ridge(session)}. Space plays."
    if (source := session.document.source) and is_blank_part(source):
        what = f"the part to take out of “{source.part_of}”"
        return f"Paint a few places of {what}{_or_ridge(session)}."
    results = session.results
    if not any(map(results.has_stem, session.document.state.ids)):
        if results.worker.busy:
            return _WAIT
        return "Say what you know about each source, and then press Separate."
    if results.outdated and not (results.live or results.worker.busy):
        if results.is_corrected:
            return "You hear your fixes. Separate mends the like elsewhere."
        return "The stems are from before your last change. Press Separate."
    return _in_correcting(session)


def _is_alone(session: Session) -> bool:
    return session.listening.soloed is not None and (
        session.listening.soloed == session.document.selected
    )


def _alone(session: Session, advice: str) -> str:
    assert session.document.source
    return f"You hear “{session.document.source.name}” alone. {advice} S brings the others back."


def _or_ridge(session: Session) -> str:
    is_stereo = session.document.recording.channels > 1
    return ", or click its ridge on the pan map" if is_stereo else ""


def _in_removing(session: Session) -> str:
    if session.viewport.selection or session.fresh_strokes:
        return "Press Delete to remove it. For steady hiss, press Learn Noise."
    if session.removals.removal is None:
        return "Drag a box around the sound. For steady hiss, around a stretch of it alone."
    if session.similar.proposals:
        return "The green outlines look like it. Listen on the right, and remove them."
    return f"{_LISTEN} R plays only what was removed. Or drag a box around the next."


def _in_correcting(session: Session) -> str:
    document = session.document
    project = document.project
    source = document.source
    assert source
    if not session.listening.audible:
        return "Every source is muted. Press M on one to hear and see it again."
    if project.bleed_source and session.listening.soloed is None:
        return _OF_MICROPHONES
    if session.results.take and session.results.take.separation.turns:
        return f"{_LISTEN_ALONE.format(source.name)} {_CORRECTING_TURNS}"
    if session.pen.state.tool == "notes" and not _is_alone(session):
        return f"{_LISTEN_ALONE.format(source.name)} {_CORRECTING_NOTES}"
    if _is_alone(session):
        return _alone(session, "Paint over whatever does not belong in it.")
    is_the_wanted_one = document.selected == 0 and project.task in _CORRECTING
    advice = _CORRECTING[project.task or ""] if is_the_wanted_one else _CORRECTING_ANY
    is_heard_as_wanted = is_the_wanted_one and project.task != "instrument"
    listen = _LISTEN if is_heard_as_wanted else _LISTEN_ALONE.format(source.name)
    return f"{listen} {advice}"
