"""Every pair of features is refused by name, or its views and sentences hold only true figures."""

import itertools
import zlib

import pytest
from checking import check_page, check_result, check_sentences, run_command
from features import FEATURES, REFUSED, together
from tables import tables

PAIRS = [pair for pair in itertools.combinations(FEATURES, 2) if together(*map(FEATURES.get, pair))]


@pytest.mark.parametrize("pair", PAIRS, ids="+".join)
def test_a_pair_is_refused_by_name_or_tells_the_truth(pair, name, tmp_path):
    both, seed = together(*map(FEATURES.get, pair)), zlib.crc32("".join(pair).encode())
    inputs = tables(seed, both.inputs)
    result = run_command(name, both, inputs)
    if pair in REFUSED:
        assert result.exit_code == 2
        assert REFUSED[pair] in result.stderr
        return
    runs = check_result(name, both, inputs, result)
    # The page has the same sentences, and takes a second to write.
    if result.exit_code == 0 and seed % 16 == 0:
        check_page(name, runs, tmp_path)


def test_a_false_figure_in_a_sentence_is_caught():
    class OneRun:
        run, figures = {"total_cost": None}, {"total cost is": [10.004]}

    check_sentences(["The total cost is 10.00."], [OneRun])
    for line in ("The total cost is 10.01.", "It saves 10.00.", "It is, proven optimal."):
        with pytest.raises(AssertionError):
            check_sentences([line], [OneRun])
