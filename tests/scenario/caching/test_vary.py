"""Which requests a response that varies may answer (RFC 9111, 4.1)."""

import pytest

from .support import FRESH, MAX_VARIANTS, STALE, TAG, cc, echoes, says, unchanged


@pytest.mark.parametrize("vary, first, second, same", [
    ("X-A", ["X-A: 1"], ["x-a: 1", "X-B: 2"], True),
    ("x-a", ["X-A: 1"], ["X-A: 2"], False),
    ("X-A", [], [], True),
    ("X-A", [], ["X-A:"], False),
    ("X-A", ["X-A: 1"], [], False),
    ("X-A", ["X-A: a"], ["X-A: A"], False),
    ("X-A", ["X-A: 1,2"], ["X-A: 1 ,  2"], True),
    ("X-A", ["X-A: 1, 2"], ["X-A: 1", "X-A: 2"], True),
    ("X-A", ["X-A: 1, 2"], ["X-A: 2, 1"], False),
    ("X-A", ['X-A: "1, 2"'], ['X-A: "1,2"'], False),
    ("X-A", ["X-A: 1", "Connection: X-A"], ["X-A: 1"], False),
    ("X-A, X-B", ["X-A: 1", "X-B: 2"], ["X-B: 2", "X-A: 1"], True),
    ("X-A, X-B", ["X-A: 1", "X-B: 2"], ["X-A: 2", "X-B: 1"], False),
    ("X-A, X-B", ["X-A: 1"], ["X-B: 1"], False),
    (", X-A,,X-A", ["X-A: 1"], ["X-A: 1"], True),
    ("", ["X-A: 1"], ["X-A: 2"], True),
    ("Accept-Encoding", ["Accept-Encoding: gzip, br"], ["Accept-Encoding: BR,gzip"], True),
    ("Accept-Encoding", ["Accept-Encoding: gzip"], ["Accept-Encoding: gzip;q=0"], False),
    ("Accept-Encoding", ["Accept-Encoding: gzip"], [], False),
    ("Accept-Language", ["Accept-Language: en, de;q=1"], ["Accept-Language: EN,de ; q=1"], True),
    ("Accept-Language", ["Accept-Language: en, de"], ["Accept-Language: de, en"], False),
    ("Cookie", ["Cookie: a=1, 2"], ["Cookie: a=1,2"], False),
    ("Cookie", ["Cookie: a=1"], ["Cookie: a=1"], True),
], ids=str)
def test_matching(resource, vary, first, second, same):
    assert resource(says(FRESH, f"Vary: {vary}")).primed(*first).is_hit(*second) == same


def test_every_line_of_vary_counts(resource):
    assert not resource(says(FRESH, "Vary: X-A", "Vary: X-B")).primed().is_hit("X-B: 1")


def test_variants_live_side_by_side_up_to_the_limit(resource):
    page = resource(echoes("X-A", FRESH, "Vary: X-A"))
    for number in [*range(MAX_VARIANTS + 1), *range(1, MAX_VARIANTS + 1)]:
        assert page.get(f"X-A: {number}").text == str(number)
    assert len(page.seen) == MAX_VARIANTS + 1
    assert not page.is_hit("X-A: 0")


def test_each_variant_is_validated_by_itself(resource):
    page = resource(says(*STALE, TAG, "Vary: X-A"),
                    says(*STALE, 'ETag: "2"', "Vary: X-A", body="two"), unchanged())
    page.primed("X-A: 1").primed("X-A: 2")
    assert [page.get("X-A: 1").text, page.get("X-A: 2").text] == ["one", "two"]
    assert [(seen["X-A"], seen["If-None-Match"]) for seen in page.seen] == \
        [("1", None), ("2", None), ("1", '"1"'), ("2", '"2"')]


@pytest.mark.parametrize("answer", [says(FRESH, "Vary: X-A"), unchanged("Vary: X-A")])
def test_a_response_that_begins_to_vary_no_longer_answers_everyone(resource, answer):
    page = resource(says(FRESH, TAG), answer, says()).primed().primed("X-A: 1", cc("no-cache"))
    assert page.is_hit("X-A: 1") and not page.is_hit("X-A: 2")
