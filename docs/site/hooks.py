"""MkDocs hooks that let pages which are written for the repository serve as a site too."""

import os
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

DOCS = Path(__file__).resolve().parents[1]
#: Pages of the site that live outside docs/.
OUTSIDE = {
    "index.md": DOCS.parent / "README.md",
    "changelog.md": DOCS.parent / "CHANGELOG.md",
}
LINK = re.compile(r"\[([^\]]*)\]\((?!https?:)([^)#]+)(#[^)]*)?\)")


def on_files(files: Files, config: MkDocsConfig) -> Files:
    for name, path in OUTSIDE.items():
        files.append(File.generated(config, name, abs_src_path=str(path)))
    return files


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    """Point links at the site's own pages. A link to any other file of the repository becomes its text."""
    folder = Path(page.file.abs_src_path).parent
    names = {path: name for name, path in OUTSIDE.items()}

    def for_the_site(link: re.Match[str]) -> str:
        text, target, anchor = link[1], (folder / link[2]).resolve(), link[3] or ""
        if target.exists() and target not in names and not target.is_relative_to(DOCS):
            return text
        return f"[{text}]({names.get(target) or os.path.relpath(target, DOCS)}{anchor})"

    return LINK.sub(for_the_site, markdown)
