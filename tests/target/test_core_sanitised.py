"""The C test programs beside this file, under AddressSanitizer and UBSan."""

import runpy
import shutil
import subprocess
from pathlib import Path

import pytest

from wzcam_hil.harness import frames, jpeg_files
from wzcam_target import sources

HERE = Path(__file__).parent
CORE = sources.path("core")
STRICT = ("-std=c99", "-Wall", "-Wextra", "-Werror", "-pedantic", f"-I{CORE}")
SANITISED = ("-O1", "-fsanitize=address,undefined", "-fno-sanitize-recover=all")

needs_compiler = pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")


def run(*command: str | Path) -> str:
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return done.stdout


def build(folder: Path, program: str, files: list[Path], *flags: str) -> Path:
    run("cc", *STRICT, *flags, HERE / f"{program}.c", *files, "-lm", "-o", folder / program)
    return folder / program


@pytest.fixture(scope="module")
def sanitised_core(tmp_path_factory: pytest.TempPathFactory) -> list[Path]:
    folder = tmp_path_factory.mktemp("core")
    subprocess.run(
        ["cc", *STRICT, *SANITISED, "-c", *sources.encoder_files()], cwd=folder, check=True
    )
    return sorted(folder.glob("*.o"))


@pytest.fixture(scope="module")
def fuzzer(tmp_path_factory: pytest.TempPathFactory, sanitised_core: list[Path]) -> Path:
    return build(tmp_path_factory.mktemp("fuzz"), "fuzz_core", sanitised_core, *SANITISED)


@needs_compiler
def test_no_jpeg_makes_the_core_misbehave(tmp_path: Path, sanitised_core: list[Path]) -> None:
    pictures, files = frames.moving(39, 23), []
    for number, write in enumerate(jpeg_files.WRITERS.values()):
        files.append(tmp_path / f"{number}.jpg")
        files[-1].write_bytes(write(next(pictures)))
    fuzzer = build(tmp_path, "fuzz_jpeg", sanitised_core, *SANITISED)
    taken, damaged, *other_refusals = map(int, run(fuzzer, "1", "1200", *files).split())
    assert min(taken, damaged) > 300 and sum(other_refusals) > 10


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
