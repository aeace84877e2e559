"""Apply the form's edits to a study's text, and keep its comments and its order."""

import copy
import difflib
import io
import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from ruamel.yaml import YAML, YAMLError
from ruamel.yaml.comments import CommentedMap, CommentedSeq

from gridfold._base.errors import GridfoldError
from gridfold._config.document import Keys, parse


class Edit(NamedTuple):
    keys: Keys
    value: Any
    """None takes the key, or the entry of a list, away."""


def _apply(values: Any, edit: Edit, styled: Callable[[Any], Any]) -> None:
    *way, last = edit.keys
    for key, following in zip(way, edit.keys[1:], strict=True):
        if isinstance(values, list):
            if not (isinstance(key, int) and 0 <= key < len(values)):
                return
        elif not isinstance(values.get(key), dict | list):
            if edit.value is None:
                return
            values[key] = [] if isinstance(following, int) else {}
        if not isinstance(values := values[key], dict | list):
            return
    if isinstance(values, list):
        if isinstance(last, int) and 0 <= last < len(values) and edit.value is None:
            del values[last]
        elif isinstance(last, int) and 0 <= last < len(values):
            values[last] = styled(edit.value)
        elif edit.value is not None:
            values.append(styled(edit.value))
    elif edit.value is None:
        values.pop(last, None)
    else:
        values[last] = styled(edit.value)


def _on_one_line(value: Any) -> Any:
    if not isinstance(value, dict | list):
        return value
    styled = CommentedMap(value) if isinstance(value, dict) else CommentedSeq(value)
    if value:
        styled.fa.set_flow_style()
    return styled


def _with_comments(old: str, new: str) -> str:
    """The library drops the comment lines that follow a key which is taken away."""
    before, after, lines = old.splitlines(), new.splitlines(), []
    for _, a, b, c, d in difflib.SequenceMatcher(None, before, after, False).get_opcodes():
        lines += after[c:d]
        lines += [x for x in before[a:b] if x.lstrip().startswith("#") and x not in after]
    return "\n".join(lines) + "\n"


def _indent(text: str, start: str, usual: int) -> int:
    """Of the first line with this start below a key. The library's guess trips over comments."""
    found = re.search(rf"^( *)\w[^\n#]*: *(?:#.*)?\n(?: *(?:#.*)?\n)*\1( *){start}", text, re.M)
    return len(found[2]) if found else usual


def edited(text: str, edits: Sequence[Edit], source: str) -> str:
    if not edits:
        return text
    wanted = copy.deepcopy(parse(text, source, ".").values)
    library, out = YAML(), io.StringIO()
    library.preserve_quotes, library.width = True, 4096
    try:
        offset = _indent(text, "- ", 2)
        library.indent(mapping=_indent(text, r"\w", 0) or 2, sequence=offset + 2, offset=offset)
        document = library.load(text)
        for edit in edits:
            _apply(wanted, edit, copy.deepcopy)
            _apply(document, edit, lambda value: _on_one_line(copy.deepcopy(value)))
        library.dump(document, out)
    except YAMLError as error:
        raise GridfoldError(f"{source} cannot be rewritten: {error}. Use an editor.") from None
    new = _with_comments(text, out.getvalue())
    # As text, so that NaN equals itself and 1 differs from true.
    if _canonical(parse(new, source, ".").values) != _canonical(wanted):
        raise GridfoldError(
            f"{source}: this change would alter other settings too, such as those that share it "
            "through an anchor (&). Make it in an editor."
        )
    return new


def _canonical(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _canonical(own) for key, own in value.items()}
    return list(map(_canonical, value)) if isinstance(value, list) else repr(value)
