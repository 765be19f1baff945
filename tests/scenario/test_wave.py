"""Load that shifts along a document's routing tree. bench/wave measures how well."""

import itertools

from harness import eventually, pattern
from harness.rigs import members

BALANCING = {"workers": 1, "group.route": "tree", "group.balance_period": "100ms"}


def document_under(parent, child, origin, body):
    """A URL that the child has just fetched through the parent."""
    urls = (origin.serve(f"/document/{number}", body) for number in itertools.count())
    return next(url for url in urls if members(child.get(url))[0].startswith(f"{parent.name};"))


def burst(node, url, body, count=20):
    """Returns the names of the nodes that had the hits."""
    with node.connect() as client:
        responses = [client.get(url) for _ in range(count)]
    assert all(response.body == body for response in responses)
    return {members(response)[0].partition(";")[0] for response in responses}


def test_a_busy_child_passes_a_share_up_until_its_parent_dies(group, origin):
    parent, child = group(["parent", "child"], {**BALANCING, "group.pass_up_above": 0})
    url = document_under(parent, child, origin, b"hot")
    eventually(lambda: burst(child, url, b"hot") == {"parent", "child"}, "both to serve")
    assert child.metric("copse_balance_passed_up_total") > 0
    eventually(lambda: burst(child, url, b"hot") and
               parent.metric("copse_balance_served_total") > 1, "the parent to count its share")

    parent.kill()
    for _ in range(5):
        assert burst(child, url, b"hot") == {"child"}
    assert origin.count(url) == 1


def test_by_default_a_child_serves_what_it_has(group, origin):
    parent, child = group(["parent", "child"], BALANCING)
    url = document_under(parent, child, origin, b"hot")
    loads = set()

    def rounds_have_passed():
        assert burst(child, url, b"hot") == {"child"}
        loads.add(child.metric("copse_balance_load"))
        return len(loads) > 5

    eventually(rounds_have_passed)
    assert child.metric("copse_balance_hot_documents") >= 1


def test_a_child_keeps_what_it_would_refuse_to_spare_a_busier_parent(group, origin):
    small = {"cache": {"memory": "256K", "objective": "requests"}}
    parent, child = group(["parent", "child"], BALANCING, each={"child": small})
    body = pattern(30_000)
    with child.connect() as client:
        for url in [origin.serve(f"/small/{number}", pattern(3000)) for number in range(70)] * 40:
            client.get(url)
    eventually(lambda: child.metric("copse_balance_hot_documents") == 0, "those to cool")
    url = document_under(parent, child, origin, body)
    assert members(child.get(url)) == ["parent; hit", "child; fwd=uri-miss"]

    def is_kept():
        burst(child, url, body, 3)
        return child.metric("copse_balance_kept_documents") == 1

    eventually(is_kept)
    assert "child" in burst(child, url, body, 3) and origin.count(url) == 1
    assert child.metric("copse_balance_shifted_total") > 0
    eventually(lambda: child.metric("copse_balance_kept_documents") == 0, "the document to cool")
