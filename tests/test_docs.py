"""Every example in the docs runs.

The blocks of a page run in order, in one scratch folder that holds `book.txt`, `logs/*.log`,
`site/`, `clicks.csv` and each corpus file that a command names. A tutorial starts
in an empty folder, as its reader does.

- `python` blocks are scripts and `pycon` blocks are doctests; they share their names.
- `sh` blocks are scripts in which every command must succeed.
- In `console` blocks a command follows `$`. It must print the output shown, in which `...`
  stands for anything; where none is shown, it must succeed. After the line
  `<!-- Numbers may differ. -->`, any number stands for any other.
- A block that cannot run follows the line `<!-- Not run in CI: REASON -->`.
"""

import doctest
import math
import os
import random
import re
import shlex
import shutil
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

from ctxtree._native.block import default_block_size, encoder_memory

ROOT = Path(__file__).parents[1]
README = ROOT / "README.md"
PAGES = [*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("docs/**/*.md"))]
BLOCK = re.compile(r"^(?:<!-- ([^\n]*) -->\n)?( *)```(\w*)\n(.*?)^\2```$", re.MULTILINE | re.DOTALL)
HAS_SHELL = os.name == "posix" and shutil.which("bash")
NUMBER = re.compile(r"\d+([,.]\d+)*")
NOT_CODE = ("json", "text")
EXCUSE = re.compile(r"Not run in CI: \w")
LENIENCE = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
COMMANDS = {
    "ctz": ["-m", "ctxtree._ctz"],
    "ctzgrep": ["-m", "ctxtree._ctzgrep"],
    "ctxtree": ["-m", "ctxtree"],
    "python": [],
}
CORPUS_FILES = {
    "80days_en.txt": "corpora/text",
    "80days_fr.txt": "corpora/text",
    "E.coli": "corpora/dna",
    "ce.fa": "corpora/dna",
    "pewee.txt": "sequences",
    "three_changes.txt": "sequences",
}


def examples(page):
    return [
        (
            f"rough_{language}" if remark == "Numbers may differ." else language,
            textwrap.dedent(source),
        )
        for remark, _, language, source in BLOCK.findall(page.read_text(encoding="utf-8"))
        if language not in NOT_CODE and not EXCUSE.match(remark)
    ]


def without_installing(script):
    """What is left of the README's commands; `.ci/run` itself installs and runs the tests."""
    steps = re.split(r" && |\n", script)
    return "\n".join(step for step in steps if not re.search(r"-m venv|pip |cargo |pytest", step))


class Reader:
    """Follows the examples of one page in the working folder."""

    def __init__(self, page, request):
        self.page = page
        self.request = request
        self.names = {"__name__": "__main__"}

    def python(self, source):
        exec(compile(source, self.page.name, "exec"), self.names)

    def pycon(self, source):
        page = self.page
        test = doctest.DocTestParser().get_doctest(source, self.names, page.name, str(page), 0)
        outcome = doctest.DocTestRunner(optionflags=LENIENCE).run(test, clear_globs=False)
        assert outcome.failed == 0 < outcome.attempted
        self.names.update(test.globs)

    def sh(self, source):
        result = self.run(without_installing(source) if self.page == README else source)
        assert result.returncode == 0, f"{source}\n{result.stdout}"

    def console(self, source, blurred=str):
        before, *steps = re.split(r"^\$ ", source, flags=re.MULTILINE)
        assert not before, "a console block starts with a command"
        for step in steps:
            command, shown = step.split("\n", 1)
            if shown:
                printed = self.run(command).stdout
                checker = doctest.OutputChecker()
                assert checker.check_output(blurred(shown), blurred(printed), LENIENCE), printed
            else:
                self.sh(command)

    def rough_console(self, source):
        self.console(source, lambda output: NUMBER.sub("0", output))

    def run(self, script):
        if not HAS_SHELL:
            pytest.skip("the shell examples need POSIX and bash")
        if sys.platform != "linux" and "tar -I" in script:
            pytest.skip("the examples of tar need GNU's")
        for name in CORPUS_FILES.keys() & script.split():
            shared = self.request.getfixturevalue("shared")
            shutil.copyfile(shared(f"{CORPUS_FILES[name]}/{name}"), name)
        return subprocess.run(
            ["bash", "-e", "-o", "pipefail", "-c", script],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            errors="replace",
            timeout=300,
        )

    def follow(self, blocks):
        """A block that has to be skipped ends the page only where no shell can make its files."""
        kinds = self.python, self.pycon, self.sh, self.console, self.rough_console
        runners = {run.__name__: run for run in kinds}
        skipped = None
        for language, source in blocks:
            assert language in runners, f"mark the block as one of {[*runners, *NOT_CODE]}"
            try:
                runners[language](source)
            except pytest.skip.Exception as reason:
                skipped = reason
                if not HAS_SHELL:
                    break
        if skipped:
            raise skipped


def write_clicks():
    """Made-up clicks, in which members go on to the cart."""
    draw = random.Random(0)
    rows = []
    for visitor in range(200):
        plan, page = "member" if visitor % 2 else "guest", "home"
        onward = {"home": ["search"] * 4 + ["item"], "search": ["item"] * 3 + ["search"]}
        onward |= {"item": ["cart" if visitor % 2 else "search"] * 4 + ["cart", "search"]}
        for step in range(15):
            rows.append((step, f"v{visitor},{plan},{page}\n"))
            page = draw.choices(onward.get(page, ["home"]))[0]
    Path("clicks.csv").write_text("visitor,plan,page\n" + "".join(row for _, row in sorted(rows)))


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    """A working folder with sample files, and with the commands where the README puts them."""
    monkeypatch.chdir(tmp_path)
    for folder in ".venv/bin", "logs", "site":
        Path(folder).mkdir(parents=True)
    text = b"".join(b"%d bottles of beer on the wall\n" % n for n in range(400))
    for name in "README.md", "book.txt", "logs/a.log", "logs/b.log", "site/index.html":
        Path(name).write_bytes(text)
    write_clicks()
    for name, arguments in COMMANDS.items():
        command = Path(".venv/bin", name)
        line = shlex.join([sys.executable, *arguments])
        command.write_text(f'#!/bin/sh\nexec {line} "$@"\n', encoding="utf-8")
        command.chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path / ".venv/bin"), prepend=os.pathsep)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if examples(page)], ids=lambda page: page.name
)
def test_examples_run(page, scratch, request, monkeypatch):
    if page.name.startswith("tutorial-"):
        Path("empty").mkdir()
        monkeypatch.chdir("empty")
    Reader(page, request).follow(examples(page))


@pytest.mark.parametrize(
    "block",
    [
        "```sh\nfalse | cat\ntrue\n```",
        "<!-- Not run in CI: -->\n```sh\nfalse\n```",
        "- In a list:\n  ```sh\n  false\n  ```",
        "```console\n$ echo one\ntwo\n```",
        "```console\n$ false\n```",
        "```console\n$ echo 1 byte\n2 byte\n```",
        "<!-- Numbers may differ. -->\n```console\n$ echo 1 bit\n2 byte\n```",
        "```pycon\n>>> 1\n2\n```",
        "```bash\ntrue\n```",
    ],
)
def test_a_wrong_example_fails(block, scratch, request):
    (page := Path("page.md")).write_text(block, encoding="utf-8")
    with pytest.raises(AssertionError):
        Reader(page, request).follow(examples(page))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    prose = re.sub(r"```.*?```|`.*?`", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_table_of_memory_gives_the_stated_bounds():
    def cell(level, size):
        mebibytes = math.ceil(encoder_memory(level, size) / 2**20)
        return f"**{mebibytes}**" if size == default_block_size(level) else mebibytes

    table = "".join(
        f"| {size} |{''.join(f' {cell(level, size << 20)} |' for level in (1, 3, 5, 9))}\n"
        for size in (1, 8, 16, 64, 256)
    )
    assert table in (ROOT / "docs/limits.md").read_text(encoding="utf-8"), f"It should be:\n{table}"


def test_the_manual_stays_short():
    """It is for look-up, and should not grow with the product: merge and cut."""
    pages = [README, ROOT / "CONTRIBUTING.md", *ROOT.glob("docs/**/*.md")]
    texts = [page.read_text(encoding="utf-8") for page in pages if page.parent.name != "format"]
    assert sum(len(text.split()) for text in texts) < 22_700
