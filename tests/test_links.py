"""Every link in the docs leads to a file that exists, and to a heading that it has."""

import re
from collections import Counter

from tests.support.data import ROOT


def prose(page):
    return re.sub(r"^ *```.*?^ *```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL | re.MULTILINE)


def anchors(page):
    """As GitHub makes them: in lower case, without punctuation, and numbered where a heading comes again."""
    headings = re.findall(r"^#+ (.*)", re.sub(r"\]\(.*?\)", "]", prose(page)), re.MULTILINE)
    counts = Counter(re.sub(r"[^\w -]", "", heading.strip().lower()).replace(" ", "-") for heading in headings)
    return {f"{name}-{repeat}" if repeat else name for name, count in counts.items() for repeat in range(count)}


def broken_links(page):
    for link in re.findall(r"\]\((?!\w+:)([^)\s]+)", re.sub(r"`[^`]*`", "", prose(page))):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        if not target.exists() or (anchor and target.suffix == ".md" and anchor not in anchors(target)):
            yield link


def test_no_link_in_the_docs_is_broken():
    pages = [ROOT / "README.md", *ROOT.glob("docs/**/*.md")]
    assert [f"{page.name}: {link}" for page in pages for link in broken_links(page)] == []


def test_a_missing_file_or_heading_is_found(tmp_path):
    (tmp_path / "b.md").write_text("# Can it wait?\n## `[web]`\n## Keys\n## Keys\n```sh\n# comment\n```\n")
    good = ["b.md", "b.md#can-it-wait", "b.md#web", "b.md#keys-1", "#own", "https://plant.example/#top"]
    bad = ["c.md", "chart.png", "b.md#gone", "b.md#comment", "b.md#keys-2", "b.md#own", "#web"]
    (page := tmp_path / "a.md").write_text("# Own\n" + "".join(f"[`a` link]({link})\n" for link in good + bad))
    assert list(broken_links(page)) == bad
