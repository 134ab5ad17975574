import re
from pathlib import Path

import define_cli

ROOT = Path(__file__).parents[1]
CITATION = (ROOT / "CITATION.cff").read_text(encoding="utf-8")


def test_the_citation_has_this_version():
    assert f"\nversion: {define_cli.__version__}\n" in CITATION


def test_the_readme_cites_the_same_works():
    dois = re.findall(r"doi: (\S+)", CITATION)
    assert dois and dois == re.findall(r"https://doi\.org/([^\s)>]+)", (ROOT / "README.md").read_text(encoding="utf-8"))
