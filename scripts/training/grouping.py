"""The sources into which a simulated user groups a mixture's stems."""

from dataclasses import dataclass

import numpy as np

from unweave.guidance.hidden import USUAL_KINDS


@dataclass(frozen=True)
class Group:
    stems: list[int]
    """Their indices. A source that is named but absent has none."""
    kind: str


@dataclass(frozen=True)
class Grouping:
    groups: list[Group]
    is_lone: bool = False
    """Whether the user describes only the first, and leaves all else to `rest`."""
    hidden: int = 0
    """How many of the last groups are further parts of `rest`."""

    @classmethod
    def draw(cls, classes: list[str], random: np.random.Generator, *, is_mono: bool) -> "Grouping":
        """One against the rest, each alone, or by class, for stems of these ``classes``."""
        style = random.random()
        is_one_class = len(set(classes)) == 1
        if style < 0.42 or len(classes) == 1 or (set(classes) == {"voice"} and style < 0.5):
            return _one_against_the_rest(classes, random, is_mono=is_mono)
        if is_one_class or (style < 0.54 and len(classes) <= 4):
            return cls([_named([index], classes, random) for index in range(len(classes))])
        return cls(_by_class(classes, random))

    def move_a_stem(self, random: np.random.Generator) -> None:
        """Give a stem to a source of another kind, as when the network mistakes its class all
        through a song. Only marks can put that right."""
        origins = [group for group in self.groups if len(group.stems) > 1]
        if origins and not self.is_lone:
            origin = origins[random.integers(len(origins))]
            others = [group for group in self.groups if group is not origin]
            stem = origin.stems.pop(random.integers(len(origin.stems)))
            others[random.integers(len(others))].stems.append(stem)


def _named(stems: list[int], classes: list[str], random: np.random.Generator) -> Group:
    """A group whose kind is its stems' class if they have one, though not always."""
    kind, *others = {classes[index] for index in stems} or {"any"}
    is_vague = kind in ("pitched", "noise") and random.random() < 0.45
    return Group(stems, "any" if others or is_vague or kind == "backing" else kind)


def _by_class(classes: list[str], random: np.random.Generator) -> list[Group]:
    merged = ["pitched" if n == "noise" and "pitched" in classes else n for n in classes]
    if random.random() < 0.2 and len(set(classes)) > 2:
        merged = ["pitched" if name == "bass" else name for name in merged]
    members = [
        [n for n, each in enumerate(merged) if each == name] for name in dict.fromkeys(merged)
    ]
    if len(members) < 2:
        members = [[index] for index in range(len(classes))]
    unheard = ["voice"] if "backing" in classes else USUAL_KINDS
    absent = [Group([], kind) for kind in unheard if kind not in classes and random.random() < 0.4]
    return [*absent, *(_named(stems, classes, random) for stems in members)]


def _one_against_the_rest(
    classes: list[str], random: np.random.Generator, *, is_mono: bool
) -> Grouping:
    """On a record, `rest` is divided by kind, as `unweave.guidance.hidden` does."""
    indices = range(len(classes))
    chosen = [0 if random.random() < 0.4 else int(random.integers(len(classes)))]
    if len(set(classes)) > 1 and random.random() < 0.5:
        chosen = [index for index in indices if classes[index] == classes[chosen[0]]]
    first = _named(chosen, classes, random)
    if "voice" not in classes and random.random() < (0.15 if len(classes) > 1 else 0.8):
        first = Group([], "voice")
    others = [index for index in indices if index not in first.stems]
    is_lone = random.random() < 0.8
    if not is_lone or is_mono or "backing" in classes or random.random() < 0.3:
        return Grouping([first, Group(others, "any")], is_lone)
    taken = classes[first.stems[0]] if first.stems else first.kind
    hidden = [
        Group([index for index in others if classes[index] == kind], kind)
        for kind in USUAL_KINDS
        if random.random() < (0.05 if kind == taken else 0.93)
    ]
    left = [index for index in others if not any(index in group.stems for group in hidden)]
    return Grouping([first, Group(left, "any"), *hidden], is_lone, len(hidden))
