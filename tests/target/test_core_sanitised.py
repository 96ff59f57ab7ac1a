"""The C test programs beside this file, under AddressSanitizer and UBSan."""

import runpy
import shutil
import subprocess
from pathlib import Path

import pytest

from wzcam_target import sources

HERE = Path(__file__).parent
CORE = sources.path("core")
SANITISED = ("-O1", "-fsanitize=address,undefined", "-fno-sanitize-recover=all")

needs_compiler = pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")


def run(*command: str | Path) -> str:
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return done.stdout


def build(folder: Path, program: str, files: list[Path], *flags: str) -> Path:
    strict = ("-std=c99", "-Wall", "-Wextra", "-Werror", "-pedantic", f"-I{CORE}")
    run("cc", *strict, *flags, HERE / f"{program}.c", *files, "-lm", "-o", folder / program)
    return folder / program


@pytest.fixture(scope="module")
def fuzzer(tmp_path_factory: pytest.TempPathFactory) -> Path:
    return build(tmp_path_factory.mktemp("fuzz"), "fuzz_core", sources.encoder_files(), *SANITISED)


@needs_compiler
@pytest.mark.parametrize("seed", [1, 2])
def test_no_packet_or_saved_state_makes_the_core_misbehave(fuzzer: Path, seed: int) -> None:
    _, lost, finished, *reached = map(int, run(fuzzer, str(seed), "200").split())
    assert min(lost, finished) > 50
    # DATA, answers, calls, bad packets, syndromes, frames in slices, states resumed and refused.
    assert min(reached) > 500


@needs_compiler
def test_the_portable_build_gives_the_same_packets(fuzzer: Path, tmp_path: Path) -> None:
    portable = build(tmp_path, "fuzz_core", sources.encoder_files(), "-O0", "-DWZCAM_PORTABLE")
    assert run(portable, "3", "30") == run(fuzzer, "3", "30")


@needs_compiler
def test_the_transform_equals_the_matrix_product(tmp_path: Path) -> None:
    stages = ("picture/transform", "picture/quantiser", "common/bytes", "tables/tables")
    files = [CORE / f"{stage}.c" for stage in stages]
    run(build(tmp_path, "check_transform", files, *SANITISED), "1", "1000")


@needs_compiler
def test_syndromes_of_every_size_follow_the_whole_order(tmp_path: Path) -> None:
    files = [*CORE.glob("codes/*.c"), CORE / "common/bytes.c", CORE / "tables/tables.c"]
    checker = build(tmp_path, "check_syndrome", files, *SANITISED)
    run(checker, "1", CORE / "tables/syndrome_order.txt")


def test_the_tables_are_up_to_date() -> None:
    rendered = runpy.run_path(str(CORE / "tables/make_tables.py"))["render"]()
    fresh = rendered == (CORE / "tables/tables.c").read_text()
    assert fresh, "run: python target/core/tables/make_tables.py"
