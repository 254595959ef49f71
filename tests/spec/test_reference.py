"""docs/spec.md says what the code does."""

import dataclasses
import json
import re
from pathlib import Path

import pytest

from farrow_hw.files.design_file import write_design
from farrow_hw.jobs import JOBS
from farrow_hw.spec import FilterSpec, HardwareSpec, Spec
from farrow_hw.spec.whole import SECTIONS
from tests.files.filters import oblong

PAGE = (Path(__file__).parents[2] / "docs" / "spec.md").read_text(encoding="utf-8")
HEADINGS = {"": "At the top", "filter": "`[filter]`", "hardware": "`[hardware]`"}


def rows_under(heading):
    text = PAGE.partition(f"\n## {heading}\n")[2].partition("\n## ")[0]
    return {name: rest.split(" | ") for name, rest in re.findall(r"(?m)^\| `(\w+)` \| (.*)", text)}


@pytest.mark.parametrize("section", SECTIONS)
def test_every_key_stands_there_with_its_values(section):
    rows = rows_under(HEADINGS[section])
    assert rows.keys() == SECTIONS[section].keys()
    for name, rule in SECTIONS[section].items():
        if rule.choices:
            assert rows[name][0] == ", ".join(f"`{choice}`" for choice in rule.choices)
        elif rule.high < float("inf"):
            assert rows[name][0] == f"{rule.low:.10g} to {rule.high:.10g}"


@pytest.mark.parametrize(("section", "kind"), [("filter", FilterSpec), ("hardware", HardwareSpec)])
def test_the_defaults(section, kind):
    rows = rows_under(HEADINGS[section])
    for field in dataclasses.fields(kind):
        if field.default is not None:
            assert rows[field.name][1] == "`{}`".format(json.dumps(field.default).strip('"'))


def test_every_job_is_named():
    assert [job for job in JOBS if f"`{job}`" not in PAGE] == []


def test_every_field_of_design_json_stands_there(tmp_path):
    design = dataclasses.replace(oblong(), peak_bound_db=-40.0)
    write_design(tmp_path / "d.json", design, Spec(filter=FilterSpec(design_file="d")), {})
    assert rows_under("design.json").keys() == json.loads((tmp_path / "d.json").read_text()).keys()
