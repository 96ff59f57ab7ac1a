"""The manual's table of features is the program's."""

from feature_page import PAGE, text


def test_the_page_is_current():
    assert PAGE.read_text() == text(), "run tests/feature_page.py"
