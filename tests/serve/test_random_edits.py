"""Random edits in the page's model and in the file, beside a plain record of what each meant."""

import copy
import random

import pytest

from gridfold._config.load import read_document
from gridfold._interface.cli import main
from gridfold._interface.serve.rewriting import rewritten
from gridfold._interface.serve.routes import create_app
from gridfold._interface.serve.study_file import StudyFile

ROUNDS = 12
SLIPS = "1,5", "96.000", "-3", "ten"


def flat(values):
    """Each setting under a name that no change of position alters."""
    found = {}
    for line in values.get("lines", ()):
        found |= {("lines", line["from"], line["to"], key): own for key, own in line.items()}
    for section in ("technologies", "coordinates"):
        for name, entry in values.get(section, {}).items():
            found |= {(section, name, key): own for key, own in entry.items()}
    return found


def random_change(rng, values):
    """Change the values. Return the page's edit that means the same."""
    lines, pairs = values.setdefault("lines", []), [("FR", "DE"), ("DE", "FR"), ("BNL", "FR")]
    section = rng.choice(["lines", "lines", "technologies", "coordinates"])
    free = [pair for pair in pairs if pair not in [(one["from"], one["to"]) for one in lines]]
    if section == "lines" and free and (not lines or rng.random() < 0.3):
        lines.append(dict(zip(("from", "to"), rng.choice(free), strict=True)))
        ends = ({"keys": ["lines", len(lines) - 1, k], "text": v} for k, v in lines[-1].items())
        return [
            {"do": "add", "keys": ["lines"]},
            *({"do": "type", "shape": "text"} | e for e in ends),
        ]
    if not (holder := values.get(section)):
        return []
    key = rng.randrange(len(holder)) if section == "lines" else rng.choice([*holder])
    if rng.random() < 0.3 and key != "wind":
        del holder[key]
        return [{"do": "remove", "keys": [section, key]}]
    setting = {"lines": "capacity", "technologies": "capital_cost", "coordinates": "lat"}[section]
    holder[key][setting] = rng.randrange(1, 90)
    text = str(holder[key][setting])
    return [{"do": "type", "keys": [section, key, setting], "shape": "number", "text": text}]


def changes(old, new):
    return {key: new.get(key) for key in old | new if old.get(key) != new.get(key)}


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.first(1)
def test_no_edit_is_lost_or_moves_and_what_is_saved_passes_the_check(tmp_path, seed):
    main(["init", str(tmp_path)])
    study, rng = tmp_path / "config.yaml", random.Random(seed)
    short = "  source: history\n  train: [2001]\n  hours: 24\n  # "
    text = study.read_text().replace("  train: 4", "  # train: 4").replace("  test: 20", "  # test")
    study.write_text(text := text.replace("  source: sampled", short))
    said = [line for line in text.splitlines() if line.lstrip().startswith("#")]
    http, endings = create_app(StudyFile(study)).test_client(), []
    for _ in range(ROUNDS):
        draft, base = http.get("/api/study").json, read_document(study).values
        page, file = copy.deepcopy(base), copy.deepcopy(base)
        for _ in range(rng.randrange(1, 4)):
            body = {key: draft[key] for key in ("base", "draft")}
            draft = http.post("/api/edit", json=body | {"edits": random_change(rng, page)}).json
        for _ in range(rng.randrange(3)):
            random_change(rng, file)
        study.write_text(edited := rewritten(study.read_text(), file, "s"))
        slip = {"do": "type", "keys": ["solve", "time_limit"], "shape": "number"}
        slips = [slip | {"text": rng.choice(SLIPS)}] * (rng.random() < 0.15)
        body = {"base": draft["base"], "draft": draft["draft"], "edits": slips}
        answer = http.post("/api/save", json=body)

        mine, theirs = (changes(flat(base), flat(own)) for own in (page, file))
        if answer.status_code == 409:
            entries = {key[:-1] for key in mine} & {key[:-1] for key in theirs}
            assert any(" to ".join(entry[1:]) in answer.json["fault"] for entry in entries)
        elif slips:
            assert answer.json["faults"][0][0] == slip["keys"]
        else:
            assert answer.json["faults"] == []
            assert all(mine[key] == theirs[key] for key in mine.keys() & theirs.keys())
            assert changes(flat(base), flat(read_document(study).values)) == mine | theirs
            main(["check", str(study)])
        endings.append("saved" in answer.json)
        assert endings[-1] or study.read_text() == edited
    assert sum(endings) >= ROUNDS / 3
    assert [
        line for line in study.read_text().splitlines() if line.lstrip().startswith("#")
    ] == said
