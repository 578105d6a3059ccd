"""MkDocs hooks that make a site of pages which are written to be read in the repository."""

import codecs
import os
import posixpath
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import griffe
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

ROOT = Path(__file__).resolve().parents[1]
# Pages outside docs/, and their places in the site.
ROOT_PAGES = {
    "README.md": "index.md",
    "CHANGELOG.md": "CHANGELOG.md",
    "CONTRIBUTING.md": "CONTRIBUTING.md",
}
CODE_OR_LINK = re.compile(r"```.*?```|`[^`]*`|(?<=\]\()(?!https?:)(?P<target>[^)#]+)", re.DOTALL)


def on_files(files: Files, config: MkDocsConfig) -> Files:
    for name, place in ROOT_PAGES.items():
        files.append(File.generated(config, place, abs_src_path=str(ROOT / name)))
    for file in files.documentation_pages():
        for path in linked_paths(file):
            place = place_of(path)
            if place.startswith("source/") and place not in files and (ROOT / path).exists():
                files.append(File.generated(config, place, content=as_plain_text(ROOT / path)))
    add_api_pages(files, config)
    config.nav = with_folders_listed(config.nav, files)
    return files


def on_page_markdown(markdown: str, page: Page, **_: Any) -> str:
    def relinked(match: re.Match[str]) -> str:
        if not match["target"]:
            return match[0]
        place = place_of(resolved(page.file, match["target"]))
        return posixpath.relpath(place, posixpath.dirname(page.file.src_uri) or ".")

    return CODE_OR_LINK.sub(relinked, markdown)


def linked_paths(file: File) -> Iterator[str]:
    for target in filter(None, CODE_OR_LINK.findall(file.content_string)):
        yield resolved(file, target)


def resolved(file: File, target: str) -> str:
    """The path in the repository to which a page's link leads."""
    folder = "" if file.src_uri in ROOT_PAGES.values() else f"docs/{file.src_uri}/.."
    return posixpath.normpath(posixpath.join(folder, target))


def place_of(path: str) -> str:
    """Where a file of the repository is in the site. Source code is served as plain text."""
    if path.startswith("docs/"):
        return path.removeprefix("docs/")
    return ROOT_PAGES.get(path, f"source/{path.lstrip('.')}.txt")


def as_plain_text(path: Path) -> bytes:
    """A file, or the names in a folder, after a mark that tells a browser the encoding."""
    if path.is_dir():
        return codecs.BOM_UTF8 + "\n".join(sorted(os.listdir(path))).encode()
    return codecs.BOM_UTF8 + path.read_bytes()


def with_folders_listed(nav: Any, files: Files) -> Any:
    """Replace each folder by its index, then the pages in the order that it links to them."""
    if isinstance(nav, list):
        return [with_folders_listed(entry, files) for entry in nav]
    if isinstance(nav, dict):
        return {title: with_folders_listed(entry, files) for title, entry in nav.items()}
    if not nav.endswith("/"):
        return nav
    index = files.src_uris[f"{nav}index.md"]
    others = (file.src_uri for file in files.documentation_pages())
    places = dict.fromkeys([index.src_uri, *map(place_of, linked_paths(index)), *others])
    return [place for place in places if place.startswith(nav) and place.endswith(".md")]


def add_api_pages(files: Files, config: MkDocsConfig) -> None:
    """Write a page for each group of public names, and list the names in api/index.md."""
    package = griffe.load("ctxtree", search_paths=[ROOT / "python"], allow_inspection=False)
    index = files.src_uris["api/index.md"]
    for title, introduction, members in groups(package):
        page = f"{title.lower()}.md"
        entries = "".join(f"\n::: {member.path}\n" for member in members)
        content = f"# {title}\n\n{introduction}\n{entries}"
        files.append(File.generated(config, f"api/{page}", content=content))
        rows = "".join(f"| [`{each.name}`][{each.path}] | {summary(each)} |\n" for each in members)
        table = f"| Name | Summary |\n|---|---|\n{rows}" if members else introduction
        index.content_string += f"\n## [{title}]({page})\n\n{table}\n"


def groups(package: griffe.Module) -> Iterator[tuple[str, str, list[Any]]]:
    """A title, an introduction and the members, for each half of the package and each module."""
    members = exported(package)
    is_for_sequences = re.compile(r"ctxtree\._(predict|alphabet)\b").match
    sequences = [each for each in members if is_for_sequences(each.target_path)]
    yield "Compression", package.docstring.value, [m for m in members if m not in sequences]
    yield "Sequences", "These names are in `ctxtree` itself.", sequences
    for module in public_modules(package):
        yield module.path, module.docstring.value, exported(module)


def public_modules(parent: griffe.Module) -> Iterator[griffe.Module]:
    for name, member in sorted(parent.members.items()):
        if not name.startswith("_") and not member.is_alias and member.is_module:
            yield member
            yield from public_modules(member)


def exported(module: griffe.Module) -> list[Any]:
    members = (module[name] for name in sorted(map(str, module.exports), key=str.lower))
    return [member for member in members if not member.is_module]


def summary(member: Any) -> str:
    paragraph = member.docstring.value.partition("\n\n")[0] if member.docstring else ""
    return " ".join(paragraph.split()).replace("|", r"\|")
