"""Follows each page of the manual from its own text, and checks what it shows.

A block with a `title` is saved as that file, and blocks of `sh` and `python` are run. Then:

- Each line of a `text` block must be in what the example above it printed, in order. Spacing is free, and `...` stands
  for anything. In a block of `text about`, which is for searches, numbers may be off by 3%.
- Each figure in the paragraph after an example must be a rounding of a number in the example, in the page's files or in
  the output, of which only the part shown counts. A figure is a number with decimals or a percent sign, or one after
  "about", which may be off by 3%.
"""

import os
import re
import shlex
import shutil
import signal
import socket
import subprocess
import sys
from contextlib import suppress
from decimal import Decimal
from pathlib import Path

import pytest

import define_cli

ROOT = Path(__file__).parents[1]
PAGES = {page.name: page for page in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]}
# A block's language, title and body, and the paragraph after it.
BLOCK = re.compile(r'^```([\w ]*?)(?: title="(.+?)")?\n((?s:.*?))^```\n\n?((?:[^`#|\n].*\n|`[^`].*\n)*)', re.M)
NUMBER = re.compile(r"(?<![\w.])\d+(?:,\d{3})*(?:\.\d+)?")
INSTALLING = ("make ", "pip ")  # test_install.py runs these
ROUGHLY = 0.03


def text(name):
    return PAGES[name].read_text(encoding="utf-8")


def in_a_shell(script):
    """Runs a script that needs a real shell, and returns what it printed."""
    with socket.socket() as listener:
        listener.bind(("127.0.0.1", 0))
        script = script.replace("8786", str(listener.getsockname()[1]))
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    with Path("log").open("w") as log:
        command = "bash", "-e", "-o", "pipefail", "-c", script
        process = subprocess.Popen(command, stdout=log, stderr=log, env=environment, start_new_session=True)
        try:
            assert process.wait(300) == 0, (script, Path("log").read_text())
        finally:
            with suppress(ProcessLookupError):  # whatever it left in the background
                os.killpg(process.pid, signal.SIGKILL)
    return Path("log").read_text()


def needs_a_shell(line):
    """Whether a shell would do more than split the line into words, and perhaps send the output to a file."""
    unquoted = re.sub(r"\"[^\"$`]*\"|'[^']*'| > [\w.]+$", "", line)
    return not line.startswith("define ") or bool(re.search(r"[|&;<>()*?$`~]", unquoted))


def run_commands(define, script):
    """Runs a block of commands, in this process if they are plain calls of `define`, and returns what they printed."""
    lines = [line for line in script.replace("\\\n", "").splitlines() if not line.startswith("#")]
    if any(map(needs_a_shell, lines)):
        return in_a_shell(script)
    printed = ""
    for line in lines:
        command, file = re.fullmatch(r"define (.*?)(?: > ([\w.]+))?", line).groups()
        outcome = define(*shlex.split(command))
        assert outcome.status == 0, (line, outcome.err)
        if file:
            Path(file).write_text(outcome.out, encoding="utf-8")
        printed += outcome.out + outcome.err
    return printed


def agrees(quoted, number, roughly):
    """Whether a quoted figure is a rounding of a number."""
    quoted, number = (Decimal(one.replace(",", "")) for one in (quoted, number))
    rounding = Decimal("0.5").scaleb(quoted.as_tuple().exponent)
    return abs(quoted - number) <= max(rounding, Decimal(ROUGHLY) * number * roughly)


def lines_not_printed(shown, printed, roughly=False):
    printed, position, missing = " ".join(printed.split()), 0, []
    for line in filter(None, (" ".join(part.split()) for part in re.split(r"\n|\.\.\.", shown))):
        pattern = f"({NUMBER.pattern})".join(map(re.escape, NUMBER.split(line)))
        for found in re.compile(pattern).finditer(printed, position):
            if all(a == b or (roughly and agrees(a, b, True)) for a, b in zip(NUMBER.findall(line), found.groups())):
                position = found.end()
                break
        else:
            missing.append(line)
    return missing


def figures_not_printed(paragraph, printed):
    numbers = NUMBER.findall(printed)
    prose = re.sub(r"\]\(.*?\)|(?:SSP|DEFINE )[\d.-]+", "", paragraph)  # links and names hold no figures
    return [
        figure
        for about, figure, percent in re.findall(rf"(about\s+)?({NUMBER.pattern})(%?)", prose)
        if (about or percent or "." in figure) and not any(agrees(figure, one, bool(about)) for one in numbers)
    ]


@pytest.fixture
def follow(define, write, capsys):
    """Saves a page's files, runs its examples, and returns whatever the page shows that they did not print."""

    def page(content):
        files = example = printed = ""
        wrong = []
        for language, title, body, paragraph in BLOCK.findall(content):
            if title:
                write(title, body)
                files += body
                continue
            if language == "sh" and not body.startswith(INSTALLING):
                example, printed = body, run_commands(define, body)
            elif language == "python":
                exec(body, {})
                example, printed = body, capsys.readouterr().out
            elif language.startswith("text"):
                wrong += [(line, printed) for line in lines_not_printed(body, printed, language == "text about")]
                printed = body
            else:
                continue
            wrong += [(figure, printed) for figure in figures_not_printed(paragraph, files + example + printed)]
        return wrong

    return page


@pytest.mark.parametrize("name", [name for name in PAGES if re.search("^```(sh|python)", text(name), re.M)])
def test_the_examples_run_and_print_what_the_page_says(name, follow):
    wrong = follow(text(name))
    assert not wrong, "\n".join(f"{quoted!r} is not in:\n{printed}" for quoted, printed in wrong)


def test_a_wrong_line_or_figure_is_found(follow):
    page = "```sh\ndefine run baseline\n```\n\n```text\nWarming, °C TEMP {}\n```\n\nIt starts at {} °C.\n"
    assert follow(page.format("1.21", "1.2")) == []
    assert [quoted for quoted, _ in follow(page.format("1.22", "3.91"))] == ["Warming, °C TEMP 1.22", "3.91"]


@pytest.fixture
def stranded(write):
    """The files of the worked extension."""
    for _, title, body, _ in BLOCK.findall(text("writing-a-model.md")):
        if title:
            write(title, body)


def test_the_extension_is_the_original_while_nothing_is_stranded(stranded):
    original = define_cli.run("disorderly_transition").frame
    idle = define_cli.run({"model": "stranded", "extends": "disorderly_transition"}, inputs={"stranding": 0}).frame
    assert idle[original.columns].to_numpy() == pytest.approx(original.to_numpy(), rel=1e-9, abs=1e-9)


def test_the_extension_needs_its_matrix_entry(stranded, define):
    assert define("run", "stress.toml").status == 0
    Path("stranded/matrices.toml").unlink()
    leaking = define("run", "stress.toml", "-o", "leak.parquet")
    assert leaking.status == 1 and "Defaulted loans" in leaking.out + leaking.err
    shutil.rmtree("stranded")  # a result holds its model
    assert define("check-consistency", "stress.parquet").status == 0


@pytest.mark.parametrize("page", [*PAGES.values(), *sorted(ROOT.glob("docs/reference/*.md"))], ids=lambda p: p.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in headings]


@pytest.mark.parametrize("name", PAGES)
def test_a_reader_can_see_each_files_name(name):
    """A rendered page does not show a block's title."""
    for _, title, body, _ in BLOCK.findall(text(name)):
        assert not title or body.startswith(f"# {title}\n") or f"`{title}`" in text(name)


def test_the_readme_leads_to_every_page():
    assert [name for name in PAGES if f"(docs/{name})" not in text("README.md")] == ["README.md"]


def test_the_table_of_scenarios_is_true():
    rows = re.findall(r"^\| `(\w+)`.*\| (\d\.\d\d) \| (\d+) \|$", text("models.md"), re.M)
    assert len(rows) == 14
    for name, *stated in rows:
        last = define_cli.run(name).frame.loc[2100]
        assert [f"{last['TEMP']:.2f}", f"{last['Y']:.0f}"] == stated


def test_the_table_of_two_area_policies_is_true():
    rows = re.findall(r"^\| `(\w+)` \| [^|]* \|((?: \S+ \|){6})$", text("two-area.md").replace("−", "-"), re.M)
    assert len(rows) == 8
    names = [f"{name}_{area}" for area in ("eu", "row") for name in ("GO", "N", "mat")]
    base = define_cli.run("two-area/baseline").frame.loc[100, names]
    for name, stated in rows:
        effects = 100 * (define_cli.run(f"two-area/{name}").frame.loc[100, names] / base - 1)
        assert list(effects) == pytest.approx([float(cell) for cell in stated.split("|")[:-1]], abs=0.05), name


def keys_in(value):
    children = value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
    return set(value if isinstance(value, dict) else ()).union(*map(keys_in, children))


@pytest.mark.parametrize(
    "command",
    [
        "run baseline",
        "check-consistency baseline",
        "diff baseline carbon_tax --of TEMP@2100 --vars TEMP",
        "list",
        "describe TEMP",
        "matrix baseline",
        "explain carbon_tax def@2030 --vs baseline",
        "ensemble monte_carlo -n 5 --vs baseline --prob TEMP@2100<3 --of TEMP@2100",
        "sensitivity parameter_uncertainty -n 64 --of TEMP@2100>3.2",
        "sweep flat_carbon_tax --vary tax=50:100:2",
        "solve flat_carbon_tax --vary tax=50:500 --goal TEMP@2100=2",
        "fit hindcast --vary TCRE --until 2024",
        "optimize flat_carbon_tax --end 2040 --vary tax=50:500 --minimize tax --subject-to EMIS@2040<35",
        "attribute baseline green_capital_requirements",
    ],
)
def test_json_has_the_promised_keys(define, command):
    row = re.search(rf"^\| `{command.split()[0]}` \| (.*)", text("reference.md").partition("## JSON")[2], re.M)[1]
    promised = set(re.findall(r"`(\w+)`", row))
    assert promised and not promised - keys_in(define(*command.split(), "--format", "json").json)
