"""The script that runs the tutorials notices a wrong one. `make dist` runs it on the real ones."""

import pytest

from run_tutorials import follow, reads_the_same


def tutorial(folder, shown, code="echo 'Mw 1.25, from 7 records' > answer"):
    page = folder / "page.md"
    reading = "```python\nprint(open('answer').read(), end='')\n```"
    page.write_text(f"First\n\n```sh\n{code}\n```\n\nThen\n\n{reading}\n\n```text\n{shown}\n```\n\nEnd\n")
    return page


@pytest.mark.parametrize(
    ("shown", "is_right"),
    [
        ("Mw 1.25, from 7 records", True),
        ("Mw 1.26, from 7 records", True),
        ("Mw 1.27, from 7 records", False),
        ("Mw -1.25, from 7 records", False),
        ("Mw 1.25, from 8 records", False),
        ("ML 1.25, from 7 records", False),
        ("", False),
    ],
)
def test_the_shown_output_is_compared_to_its_last_digit(tmp_path, shown, is_right):
    assert follow(tutorial(tmp_path, shown)) == is_right


def test_times_are_compared_to_the_millisecond():
    assert reads_the_same("at 03:03:32.658132Z", "at 03:03:32.657980Z")
    assert not reads_the_same("at 03:03:32.658132Z", "at 03:03:32.661132Z")


def test_a_command_that_fails_is_noticed_before_the_blocks_end(tmp_path):
    assert not follow(tutorial(tmp_path, "fine", code="false\necho fine > answer"), rewrite=True)


def test_rewriting_changes_only_the_output(tmp_path):
    right = tutorial(tmp_path, "Mw 1.25, from 7 records").read_text()
    page = tutorial(tmp_path, "stale")
    assert follow(page, rewrite=True)
    assert page.read_text() == right
