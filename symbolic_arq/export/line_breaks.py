"""Breaking a formula into lines: between terms where possible, and between factors where not."""

from collections.abc import Sequence
from typing import NamedTuple


class Joint(NamedTuple):
    """What stands between two parts: on one line, before a break, and after a break."""

    inline: "Box"
    ending: "Box"
    starting: "Box"
    separates_terms: bool = False


class Box(NamedTuple):
    """Printed text and its width. A box with `parts` may break at its `joints`."""

    text: str
    width: float
    parts: Sequence["Box"] = ()
    joints: Sequence[Joint] = ()


EMPTY = Box("", 0)


def glued(*boxes: Box) -> Box:
    return Box("".join([box.text for box in boxes]), sum([box.width for box in boxes]))


def joined(parts: Sequence[Box], joints: Sequence[Joint]) -> Box:
    if len(parts) == 1:
        return parts[0]
    texts, width = [parts[0].text], parts[0].width
    for joint, part in zip(joints, parts[1:], strict=True):
        texts += joint.inline.text, part.text
        width += joint.inline.width + part.width
    return Box("".join(texts), width, parts, joints)


def wrapped(before: Box, inner: Box, after: Box = EMPTY) -> Box:
    """Attach brackets to the first and the last part, so that the inside can still break."""
    if not inner.parts:
        return glued(before, inner, after)
    first = wrapped(before, inner.parts[0]) if before.text else inner.parts[0]
    last = wrapped(EMPTY, inner.parts[-1], after) if after.text else inner.parts[-1]
    whole = glued(before, inner, after)
    return Box(whole.text, whole.width, [first, *inner.parts[1:-1], last], inner.joints)


def _first_piece(box: Box) -> Box:
    return glued(_first_piece(box.parts[0]), box.joints[0].ending) if box.parts else box


def break_lines(box: Box, width: float, indent: Box) -> list[Box]:
    """Lines of at most `width`, except where one unbreakable piece is wider."""
    lines: list[list[Box]] = [[]]
    used = 0.0

    def emit(*boxes: Box) -> None:
        nonlocal used
        lines[-1].extend(boxes)
        used += sum(piece.width for piece in boxes)

    def place(item: Box, depth: int, reserved: float) -> None:
        nonlocal used
        if not item.parts or used + item.width + reserved <= width:
            emit(item)
            return
        endings = [*(joint.ending.width for joint in item.joints), reserved]
        first_line = len(lines)
        place(item.parts[0], depth + 1, endings[0])
        for joint, part, ending in zip(item.joints, item.parts[1:], endings[1:], strict=True):
            # A term does not share a line with the tail of a broken one.
            after_broken_term = joint.separates_terms and len(lines) > first_line
            # Nor does a line hold just a "(1" before a term that must be broken anyway.
            is_stub = joint.separates_terms and part is item.parts[1] and item.parts[0].width < width / 10
            is_stub &= part.width + ending > width - 2 * indent.width - joint.starting.width
            needed = _first_piece(part).width if is_stub and part.parts else part.width + ending
            if used + joint.inline.width + needed <= width and not after_broken_term:
                emit(joint.inline)
            else:
                emit(joint.ending)
                lines.append([])
                used = 0
                emit(*[indent] * min(depth + (not joint.separates_terms or depth == 0), 2), joint.starting)
            first_line = len(lines)
            place(part, depth + 1, ending)

    place(box, 0, 0)
    return [glued(*line) for line in lines]
