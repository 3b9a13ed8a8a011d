"""The audit is a state machine that people must be able to read."""

from radon.complexity import cc_visit
from radon.visitors import Function

from support.needs import ROOT

MOST = 16  # what the most branching function of h11 scores


def test_no_function_of_the_audit_branches_more_than_that():
    scores = {
        f"{path.name}: {block.fullname}": block.complexity
        for path in (ROOT / "monitor" / "audit").rglob("*.py")
        for block in cc_visit(path.read_text())
        if isinstance(block, Function)
    }
    assert scores
    assert {name: score for name, score in scores.items() if score > MOST} == {}
