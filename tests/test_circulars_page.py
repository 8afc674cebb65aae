"""docs/circulars.md covers every section of every circular, and cites only what exists."""

import re
from functools import cache

import pytest

from tests.support import ROOT

PAGE = (ROOT / "docs/circulars.md").read_text()
AUCTIONS = """6.1 6.2.1 6.2.2.1 6.2.2.2 6.2.2.3 6.2.2.4 6.2.2.5 6.2.3 6.2.4.1 6.2.4.2 6.2.4.3 6.2.4.4 6.2.4.5.1
    6.2.4.5.2 6.2.5"""
GROWTH = f"""1 2 3.1 3.2.1.1 3.2.1.2 3.2.1.3 3.2.1.4 3.2.2 3.2.3 3.2.4 4 5.1 5.2 5.3 5.4 5.5 5.6 {AUCTIONS} 6.3.1
    6.3.2.1 6.3.3.1 6.3.3.2 6.3.3.3 6.3.4 6.3.5 6.3.6 Segundo Tercero"""

# The sections that have no subsections. 7/2017's index lists an 11.3.1 that its text lacks.
SECTIONS = {
    "5/2020": f"""{GROWTH} 6.3.2.2 6.3.2.3 6.3.2.4 6.3.2.5 7.1.1 7.1.2 7.1.3 7.1.4 7.1.5 7.2.1 7.2.2 7.2.3 7.2.4 7.2.5
        7.3.1 7.3.2 7.3.3 7.3.4 7.3.5 7.4.1 7.4.2 7.4.3 7.4.4 7.4.5 8.1 8.2.1 8.2.2 8.2.3 8.3 8.4 9.1 9.2.1 9.2.2 9.2.3
        9.3 9.4 9.5 9.6 10.1 10.2.1 10.2.2 10.2.3 10.3 10.4 10.5 10.6 10.7.1 10.7.2 11 12 13.1 13.2 13.3""",
    "7/2017": f"""{GROWTH} 7.1 7.2 7.3 7.4 7.5 8.1 8.2 8.3 8.4 8.5 9.1 9.2.1 9.2.2 9.2.3 9.3 9.4 10.1 10.2.1 10.2.2 10.3
        10.4 10.5 11.1 11.2.1 11.2.2 11.2.3 11.3.1 12 13 14.1 14.2""",
    "8/2018": "Primero Segundo Tercero",
    "6/2023": """1 2 3.1 3.2.1 3.2.2 3.2.3 4 5.1 5.2 5.3 5.4 6.1 6.2.1 6.2.2 6.2.3.1 6.2.3.2 6.3.1 6.3.2 6.3.3 7.1.1
        7.1.2 7.1.3 7.1.4 7.1.5 7.2.1 7.2.2 7.2.3 7.2.4 7.2.5 8.1 8.2.1 8.2.2 8.2.3 8.3 8.4 8.5 8.6 9.1 9.2.1 9.2.2
        9.2.3 9.3 9.4 9.5 9.6 10 11 12.1 12.2 12.3 Segundo Tercero""",
    "5/2016": """1 2 3.1 3.2 4 5.1.1 5.1.2 5.1.3 5.2 5.3.1 5.3.2 5.3.3 5.4 6 7.1 7.2.1 7.2.2 7.2.3 7.3 7.4 8.1 8.2 8.3
        9.1 9.2 10.1 10.2 11 Segundo""",
}
CIRCULARS = pytest.mark.parametrize("circular", SECTIONS)


def rows(circular):
    """(sections, code, test) of each row of a circular's table."""
    text = PAGE.partition(f"\n## {circular}:")[2].partition("\n## ")[0]
    cells = [[cell.strip() for cell in line.split("|")[1:-1]] for line in text.splitlines() if line.startswith("|")]
    return [(sections.split(", "), code, test) for sections, _, code, test in cells[2:]]


def within(section, parent):
    return f"{section}.".startswith(f"{parent}.")


def is_section(name, circular):
    return any(within(section, name) for section in SECTIONS[circular].split())


def cited(column):
    return sorted({name for each in SECTIONS for row in rows(each) for name in re.findall("`([^`]*)`", row[column])})


@cache
def defined_in(*paths):
    return {name for path in paths for name in re.findall(r"^ *def (\w+)", path.read_text(), re.MULTILINE)}


def code_exists(citation):
    file, _, function = citation.partition(":")
    paths = [path for folder in ("libs", "services", "tools") if (path := ROOT / folder / file).is_file()]
    return bool(paths) and (not function or function in defined_in(*paths))


def check_exists(citation):
    if citation.startswith("cases/"):
        return (ROOT / f"tests/core/{citation}.expected.jsonl").is_file()
    return citation.startswith("test_") and citation in defined_in(*ROOT.glob("tests/**/test_*.py"))


@CIRCULARS
def test_no_section_is_missing_and_none_is_invented(circular):
    listed = [name for names, _, _ in rows(circular) for name in names]
    assert [each for each in SECTIONS[circular].split() if not any(within(each, name) for name in listed)] == []
    assert [name for name in listed if not is_section(name, circular)] == []


@CIRCULARS
def test_each_row_has_code_and_a_test_or_says_why_not(circular):
    for names, code, test in rows(circular):
        if code.startswith("As "):
            assert circular != "5/2020"
            assert {is_section(name, "5/2020") for name in re.findall(r"§([\d.]+)", code)} == {True}, names
        elif not code.startswith(("Not for software: ", "Not built")):
            assert (code[:1], test[:1]) == ("`", "`"), names


def test_the_code_cited_exists():
    assert [name for name in cited(1) if "/" in name and not code_exists(name)] == []


def test_the_tests_cited_exist():
    assert [name for name in cited(2) if not check_exists(name)] == []
