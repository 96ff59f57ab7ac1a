"""Rewrites what follows from the reference encoder: `python -m wzcam_hil.harness.generate`."""

import json
import sys
from collections.abc import Iterable
from pathlib import Path

from wzcam.tools.boards.micropython import package
from wzcam_hil.harness import golden
from wzcam_hil.reference import change_map, policy, signature, syndrome, transform

ROOT = Path(__file__).resolve().parents[3]


def viper_tables() -> str:
    scales = (transform.scales(qp).ravel()[transform.ZIGZAG].astype(int) for qp in range(6))
    minuses = 255 * (signature.PATTERNS < 0).reshape(2, 2, 64).any(axis=1).T
    starts = (*(band.start for band in transform.BANDS), 64)
    return "\n".join(
        [
            '"""Written by `python -m wzcam_hil.harness.generate`. Do not edit."""',
            "",
            "from array import array",
            "",
            "# fmt: off",
            f"DC_ROUNDING = {transform.DC_ROUNDING}",
            f"AC_ROUNDING = {transform.AC_ROUNDING}",
            f"MAP_START = {change_map.START}",
            f"BAND_STARTS = {starts}",
            f"STAGE_STARTS = {(*(stage.start for stage in policy.STAGES), 64)}",
            f"RATES = {policy.RATES}",
            f"SYNDROME_LENGTHS = {tuple(int(sum(syndrome.order() < 2**n)) for n in range(16))}",
            "",
            f"DETAIL_GAIN = {signature.DETAIL_GAIN}",
            "# By sample: 255 under a minus in pattern 0 or 1, then likewise for pattern 2 or 3.",
            f"DETAIL_SIGNS = {_bytes_literal(minuses.astype('u1').tobytes())}",
            "",
            "# By position.",
            f"ZIGZAG = {_bytes_literal(bytes(transform.ZIGZAG))}",
            f"BAND_OF = {_bytes_literal(bytes(map(transform.band_of, range(64))))}",
            "",
            "# By qp mod 6, then by position.",
            "SCALES = (",
            *(f'    array("H", (\n{_number_rows(table)}    )),' for table in scales),
            ")",
            "",
            *_syndrome_order(),
            "",
        ]
    )


def _syndrome_order() -> list[str]:
    """Return the order in little more than a byte an entry, since all of it lies in the heap."""
    order = [divmod(int(slot), 32) for slot in syndrome.order()]
    words = sorted({word for word, _ in order})
    usual = [bit for word, bit in order if word == 0]
    taken, unusual = dict.fromkeys(words, 0), b""
    for entry, (word, bit) in enumerate(order):
        if bit != usual[taken[word]]:
            unusual += entry.to_bytes(2) + bytes([bit])
        taken[word] += 1
    return [
        "# An entry of the syndrome's order names one of ORDER_WORDS, which each have 32 slots.",
        "# A word's bits come in the order USUAL_BITS, but for the entries in UNUSUAL_BITS. Each",
        "# of those is an entry's number and then its bit. Words and entry numbers take two bytes,",
        "# high byte first.",
        f"SYNDROME_ORDER = {_bytes_literal(bytes(words.index(word) for word, _ in order))}",
        f"ORDER_WORDS = {_bytes_literal(b''.join(word.to_bytes(2) for word in words))}",
        f"USUAL_BITS = {_bytes_literal(bytes(usual))}",
        f"UNUSUAL_BITS = {_bytes_literal(unusual + bytes([255, 255]))}",
    ]


def mip_package() -> str:
    files = package.files().items()
    urls = (json.dumps([name, path.relative_to(ROOT).as_posix()]) for name, path in files)
    listed = ",\n".join(f"    {url}" for url in urls)
    return f'{{\n  "urls": [\n{listed}\n  ]\n}}\n'


def derived_files() -> Iterable[tuple[Path, str]]:
    yield package.folder() / "viper" / "tables.py", viper_tables()
    yield ROOT / "package.json", mip_package()
    for name, case in (golden.CASES | golden.ROBUST_CASES).items():
        # A golden stream is written once. From then on it holds the reference too.
        if not (path := ROOT / "tests" / "golden" / f"{name}.txt").exists():
            yield path, golden.record(case)


def _bytes_literal(data: bytes) -> str:
    rows = (data[at : at + 23] for at in range(0, len(data), 23))
    escaped = ("".join(f"\\x{byte:02x}" for byte in row) for row in rows)
    return "(\n" + "".join(f'    b"{row}"\n' for row in escaped) + ")"


def _number_rows(numbers: Iterable[int]) -> str:
    words = [f"{number}," for number in numbers]
    return "".join(f"        {' '.join(words[at : at + 13])}\n" for at in range(0, len(words), 13))


def main() -> None:
    if not (ROOT / "tests").is_dir():
        sys.exit("error: this command works only in a checkout of wzcam")
    for path, text in derived_files():
        if not path.is_file() or path.read_text() != text:
            path.parent.mkdir(exist_ok=True)
            path.write_text(text)
            print(f"wrote {path.relative_to(ROOT)}")


if __name__ == "__main__":
    main()
