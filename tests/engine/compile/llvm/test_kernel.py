import re
import subprocess
import sys

import pytest

from define_cli.engine.compile.llvm import native
from define_cli.engine.compile.llvm.counting import write_counting
from define_cli.engine.compile.llvm.kernel import write_kernel
from define_cli.engine.run.batch_plan import plan_batch
from define_cli.errors import InputError
from define_cli.result.loading import load_scenario

needs_llvm = pytest.mark.skipif(not native.available(), reason="there is no compiled back end here")


def source_of(scenario):
    loaded = load_scenario(scenario)
    cells = [(name, loaded.end) for name in loaded.model.indicators]
    return write_kernel(plan_batch(loaded.program, cells, loaded.end, {})).source


def test_nothing_that_a_user_wrote_reaches_the_compiler(toy):
    def source(first, second, text):
        entries = {first: {"value": 1.5, "description": text}, second: f"{first}^0.3 + exp(-{first}[-1])"}
        return source_of(toy(f"name = '{text}'\n[[shock]]\ntarget = '{first}'\nscale = 2", **entries))

    plain = source("a", "Y", "plain")
    assert source("ret", "main", '"} define void @evil() {') == plain
    assert not re.search(r"[\"';#!]", plain)


def test_other_numbers_and_years_need_no_other_code():
    def source(first, size, end):
        shocks = [{"target": "gov_IG", "from": first, "scale": size}, {"target": "carbon_tax", "path": {first: size}}]
        return source_of({"end": end, "calibration": {"TCRE": size / 10_000}, "shock": shocks})

    assert source(2027, 4, 2100) == source(2035, 5, 2060)


@needs_llvm
@pytest.mark.parametrize(
    "processor",
    [
        native.Processor("x86_64-unknown-linux-gnu", "skylake-avx512"),
        native.Processor("x86_64-pc-windows-msvc", "haswell"),
        native.Processor("aarch64-unknown-linux-gnu", "neoverse-n1"),
        native.Processor("arm64-apple-darwin", "apple-m1"),
    ],
)
@pytest.mark.parametrize("optimised", [False, True])
def test_it_compiles_for_other_processors(processor, optimised):
    from llvmlite import binding

    binding.initialize_all_targets()
    binding.initialize_all_asmprinters()
    for source in source_of("history_2025"), write_counting(500, 5):
        module = binding.parse_assembly(source)
        module.triple = processor.triple
        module.verify()
        assert b"main" in native.target_machine(processor, optimised).emit_object(module)


@needs_llvm
@pytest.mark.parametrize(
    ("command", "imported"),
    [
        ("--help", False),
        ("run history_2025 -q", False),
        ("ensemble monte_carlo -n 4 --end 2025", True),
        ("ensemble toy.toml -n 4000", False),
        ("ensemble toy.toml -n 4001", True),
    ],
)
def test_only_many_runs_import_the_compiler(toy, command, imported):
    toy("[uncertainty]\na = { uniform = [0, 1] }", a=0.5, Y="a")
    script = f"from define_cli.commands.group import invoke; import sys; assert not invoke({command.split()})"
    script += f"; assert ('llvmlite' in sys.modules) == {imported}"
    subprocess.run([sys.executable, "-c", script], check=True, capture_output=True)


def test_without_llvmlite_numpy_serves(folder):
    script = "import sys; sys.modules['llvmlite'] = None; import define_cli"
    script += "; print(define_cli.ensemble('monte_carlo', 4, end=2025))"
    assert b"4 members" in subprocess.run([sys.executable, "-c", script], check=True, capture_output=True).stdout


def test_an_unknown_back_end_is_refused(monkeypatch):
    monkeypatch.setenv("DEFINE_BACKEND", "gpu")
    with pytest.raises(InputError, match='DEFINE_BACKEND must be "llvm" or "numpy"'):
        native.available()


@needs_llvm
def test_compiled_code_can_be_freed_in_a_garbage_cycle():
    script = """if True:
        import gc
        from define_cli.engine.compile.llvm import counting, native
        for edges in range(9, 19):
            cycle = [native.NativeFunction(counting.write_counting(edges, 1), native.host(), False)]
            cycle.append(cycle)
            del cycle
            gc.collect()
    """
    subprocess.run([sys.executable, "-c", script], check=True, capture_output=True)
