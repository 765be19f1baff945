"""The relative links of the README and of docs/ lead somewhere."""

import re

from harness import REPOSITORY

README = REPOSITORY / "README.md"
PAGES = sorted((REPOSITORY / "docs").glob("*.md"))


def prose_of(page):
    return re.sub(r"^```.*?^```", "", page.read_text(), flags=re.MULTILINE | re.DOTALL)


def links_in(page):
    """Each as the file that it names, and an anchor that may be empty."""
    for link in re.findall(r"\]\((?!\w+:)([^)\s]+)\)", prose_of(page)):
        path, _, anchor = link.partition("#")
        yield (page.parent / path).resolve() if path else page, anchor


def anchors_in(page):
    headings = re.findall(r"^#+ (.*)$", prose_of(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_link_leads_to_a_file_and_a_heading():
    links = [(page.name, *link) for page in [README, *PAGES] for link in links_in(page)]
    broken = [f"{page}: {file.name}#{anchor}" for page, file, anchor in links
              if not file.exists() or (anchor and anchor not in anchors_in(file))]
    assert links and broken == []


def test_the_readme_links_to_every_page():
    assert set(PAGES) - {file for file, _ in links_in(README)} == set()
