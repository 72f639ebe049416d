"""What differs between two states of a project: whether the stems would, and how, in words."""

from msgspec.structs import asdict

from unweave.project import Project, Source, is_fix
from unweave_app.document.document import State
from unweave_app.wording import counted

_GUIDES = {
    "kind": "kind",
    "position": "place",
    "silent": "silence",
    "examples": "examples",
    "notes": "notes",
    "pitch": "pitch",
    "score": "score",
    "reference": "rough version",
    "response": "response",
    "model": "model",
    "fshmm": "model",
    "mdct_ms": "model",
    "components": "components",
    "isolation": "isolation",
    "reduction_db": "background",
    "dereverb": "reverberation",
    "channel": "microphones",
    "debleed": "amount",
}
_SETTINGS = {
    "first_guess": "neural model",
    "further_guesses": "neural models",
    "combine": "combining of models",
    "time": "part to separate",
    "method": "method",
    "channels": "channels",
    "space": "space",
}


def give_same_stems(first: Project, second: Project) -> bool:
    """Whether two projects differ at most in what leaves the stems alone, such as the mixer."""

    def stem_inputs(project: Project) -> object:
        return project.as_fitted(), [source.finish for source in project.sources]

    return stem_inputs(first) == stem_inputs(second)


def states_match(first: State, second: State) -> bool:
    """Whether they have the same sources, and `give_same_stems`."""
    return first.ids == second.ids and give_same_stems(first.project, second.project)


def what_changed(before: State | None, after: State) -> str:
    """Such as "2 fixes on vocals; kind of guitar". With nothing ``before``, the sources."""
    now = after.sources_by_id()
    then = before.sources_by_id() if before else {}
    if before is None or not now.keys() & then.keys():
        return ", ".join(source.name for source in now.values())
    changes = [f"added {now[key].name}" for key in now if key not in then]
    changes += [f"deleted {then[key].name}" for key in then if key not in now]
    for key in now:
        if key in then:
            changes += _changes_of(then[key], now[key])
    old, new = asdict(before.project.settings), asdict(after.project.settings)
    changes += [_SETTINGS.get(key, "settings") for key in new if new[key] != old[key]]
    return "; ".join(dict.fromkeys(changes)) or "nothing changed"


def _changes_of(old: Source, new: Source) -> list[str]:
    changes = []
    if added := new.marks[len(old.marks) :]:
        fixes = sum(map(is_fix, added))
        what = counted(len(added), "mark")
        if fixes == len(added):
            what = "1 fix" if fixes == 1 else f"{fixes} fixes"
        changes.append(f"{what} on {new.name}")
    elif new.marks != old.marks:
        changes.append(f"marks of {new.name}")
    for key, words in _GUIDES.items():
        if getattr(old, key) != getattr(new, key):
            changes.append(f"{words} of {new.name}")
    return changes
