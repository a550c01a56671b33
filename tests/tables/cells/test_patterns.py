import random

import numpy as np
import pytest

from riskrun.tables.cells.patterns import Patterns
from riskrun.tables.cells.spelling import number_in


def test_signs_and_grouping():
    texts = ["$1,204.50", "$9,000.25", "($3,000.10)", "kr. 12", "1e3", "0,123", "1,123", "x"]
    expected = [1204.5, 9000.25, -3000.1, 12, 1000, np.nan, 1123, np.nan]
    np.testing.assert_array_equal(Patterns(texts).numbers("."), expected)


@pytest.mark.parametrize("mark", ".,")
def test_many_texts_are_read_as_each_is_alone(mark):
    draw = random.Random(1)
    parts = ["#", "#", "##", "###", "###", ",", ".", " ", "'", "$", "kr.", "-", "(", ")", "e", "０"]
    forms = ["".join(draw.choices(parts, k=draw.randint(1, 5))) for _ in range(3_000)]
    texts = ["".join(draw.choice("0019") if c == "#" else c for c in form) for form in forms * 4]
    alone = np.array([number_in(text, mark) for text in texts], float)
    np.testing.assert_array_equal(Patterns(texts).numbers(mark), alone)
