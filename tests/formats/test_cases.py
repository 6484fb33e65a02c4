"""Made-up files in the shape of real ones, through the command line.

In `cases.tsv`, `entities` and `links` are the right counts. `otherwise` is the only other
acceptable result: a refusal or a note, in words that match. A row without counts must be refused.
"""

import csv
import re
from pathlib import Path

import pytest

CASES = Path(__file__).parent / "cases"
ROWS = list(csv.DictReader((CASES / "cases.tsv").read_text().splitlines(), delimiter="\t"))


@pytest.mark.parametrize("case", ROWS, ids=lambda case: case["file"])
def test_a_file_is_read_right_or_its_trouble_is_named(case, cli, monkeypatch):
    monkeypatch.chdir(CASES)
    result = cli(*case["command"].split(), case["file"], "--json")
    outcome, _, words = case["otherwise"].partition(": ")
    said = re.search(words, result.err.replace(case["file"], ""), re.IGNORECASE)
    if outcome == "refuses" and (result.code or not case["entities"]):
        assert (result.code, bool(said)) == (2, True), result.err
    elif case["links"]:
        counts = result.json["entities"], result.json["links"]
        assert counts == (int(case["entities"]), int(case["links"]))
        assert said or outcome != "notes"
    else:
        assert result.json["entities_seen"] == int(case["entities"])
