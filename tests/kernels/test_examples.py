import doctest

import pytest

from yure.kernels import factors, lstsq, stack


@pytest.mark.parametrize("module", [factors, lstsq, stack])
def test_docstring_examples(module):
    outcome = doctest.testmod(module)
    assert outcome.attempted and not outcome.failed
