"""The promises of docs/compatibility.md."""

from public_surface import names, pinned


def test_nothing_public_has_gone_or_changed():
    assert sorted(pinned() - names()) == []


def test_nothing_has_become_public_unnoticed():
    assert sorted(names() - pinned()) == [], "if this is meant, run tests/public_surface.py"
