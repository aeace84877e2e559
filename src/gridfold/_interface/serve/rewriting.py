"""Give a study's text new values, and keep its comments and its order."""

import difflib
import io
import re
from typing import Any

from ruamel.yaml import YAML, YAMLError
from ruamel.yaml.comments import CommentedMap, CommentedSeq

from gridfold._base.errors import GridfoldError
from gridfold._config.document import parse
from gridfold._interface.serve.merging import identity
from gridfold._interface.serve.values import packed, same

_LONGEST_LINE = 70


def _styled(value: Any, may_break: bool = False) -> Any:
    """Return a new value for the library: on one line, unless it is long."""
    if isinstance(value, dict):
        breaks = may_break and len(str(value)) > _LONGEST_LINE
        styled: Any = CommentedMap({key: _styled(own, breaks) for key, own in value.items()})
    elif isinstance(value, list):
        breaks = may_break and any(isinstance(own, dict) for own in value)
        styled = CommentedSeq(map(_styled, value))
    else:
        return value
    if not breaks:
        styled.fa.set_flow_style()
    return styled


def _changed(node: Any, old: Any, new: Any, may_break: bool = True) -> Any:
    """Return the library's `node`, which stands for `old`, with the values of `new`."""
    if same(old, new):
        return node
    if not (type(old) is type(new) and isinstance(new, dict | list) and old and new):
        return _styled(new, may_break)
    may_break = may_break and not node.fa.flow_style()
    if isinstance(new, dict):
        for key in old.keys() - new.keys():
            del node[key]
        for key, own in new.items():
            if key not in old:
                node[key] = _styled(own, may_break)
            elif not same(old[key], own):
                node[key] = _changed(node[key], old[key], own, may_break)
        return node
    before, after = ([identity(entry) or packed(entry) for entry in one] for one in (old, new))
    for _, a, b, c, d in reversed(
        difflib.SequenceMatcher(None, before, after, False).get_opcodes()
    ):
        paired = min(b - a, d - c)
        for at in reversed(range(a + paired, b)):
            del node[at]
        for own in reversed(new[c + paired : d]):
            node.insert(b, _styled(own))
        for at in range(paired):
            if not same(old[a + at], new[c + at]):
                node[a + at] = _changed(node[a + at], old[a + at], new[c + at], False)
    return node


def _split(text: str) -> tuple[list[str], list[list[str]]]:
    """Return the lines with settings, and the other lines before each of them and after the last.

    The library loses or misplaces a comment line when the setting above it goes.
    """
    settings: list[str] = []
    others: list[list[str]] = [[]]
    for line in text.splitlines():
        if re.fullmatch(r"\s*(#.*)?|---\s*", line):
            others[-1].append(line)
        else:
            settings.append(line)
            others.append([])
    return settings, others


def _joined(before: list[str], others: list[list[str]], after: list[str]) -> str:
    lines: list[str] = []
    for _, a, b, c, d in difflib.SequenceMatcher(None, before, after, False).get_opcodes():
        for at in range(max(b - a, d - c)):
            lines += others[a + at] if a + at < b else []
            lines += after[c + at : min(c + at + 1, d)]
    return "\n".join([*lines, *others[-1]]) + "\n"


def _indent(text: str, start: str, usual: int) -> int:
    """Return that of the first line with this start below a key."""
    found = re.search(rf"^( *)\w[^\n#]*: *(?:#.*)?\n\1( *){start}", text, re.M)
    return len(found[2]) if found else usual


def rewritten(text: str, wanted: dict, source: str) -> str:
    if same(old := parse(text, source, ".").values, wanted):
        return text
    (settings, others), library, out = _split(text), YAML(), io.StringIO()
    library.preserve_quotes, library.width = True, 4096
    offset = _indent(bare := "\n".join([*settings, ""]), "- ", 2)
    library.indent(mapping=_indent(bare, r"\w", 0) or 2, sequence=offset + 2, offset=offset)
    try:
        library.dump(_changed(library.load(bare), old, wanted), out)
        new = _joined(settings, others, out.getvalue().splitlines())
        if same(parse(new, source, ".").values, wanted):
            return new
    except (YAMLError, GridfoldError, KeyError):
        pass
    raise GridfoldError(
        f"{source}: this change would alter other settings too, such as those that share it "
        "through an anchor (&). Make it in an editor."
    )
