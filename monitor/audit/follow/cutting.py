"""Forgetting the older half of a full trail.

A trade of one of those steps may yet come. So what their orders were is kept, one entry for each id
that the book remembers, and that trade still has bounds to keep within.
"""

from monitor.auction.messages import AMEND, RENAME, RESET, RESTART, UNKNOWN, Instruction
from monitor.auction.order import Order
from monitor.audit.bounds import entry
from monitor.audit.bounds.book import KnownBook
from monitor.audit.bounds.order import Bounds, either
from monitor.audit.bounds.trail import MAX_STEPS, Former, as_former, is_conditional


def cut(book: KnownBook) -> None:
    trail = book.trail
    steps = trail.steps[: MAX_STEPS // 2]
    # Changes are not told apart by step, so at least as many are kept as steps are.
    changes = max(0, len(trail.changes) - MAX_STEPS)
    may_keep = trail.is_open and not trail.forgets_forms()
    trail.has_cut_forms = may_keep and not any(_ends_all_ids(step) for step in steps)
    if trail.has_cut_forms:
        _keep_forms(book, steps, trail.changes[:changes])
    else:
        trail.cut_forms.clear()
    has_conditions = any(is_conditional(step) for step in steps)
    trail.has_cut_conditions = trail.has_cut_conditions or has_conditions
    trail.drop(len(steps), changes)
    trail.is_cut = True
    trail.marks.clear()


def _ends_all_ids(step: Instruction) -> bool:
    return step.kind in (RESET, RESTART) or step.is_gap()


def _keep_forms(book: KnownBook, steps: list[Instruction], changes: list[Order | Former]) -> None:
    forms = book.trail.cut_forms
    for change in changes:
        _merge(forms, change)
    for step in steps:
        if step.kind in (AMEND, RENAME, UNKNOWN):
            _merge(forms, Former(step.id, _as_asked(book, step), True))
    listed = len(book.engine.book.orders) + len(book.holdings.stops) + len(book.uncertain.orders)
    if len(forms) > 2 * (listed + 2 * book.remember):
        book.trail.cut_forms = {key: form for key, form in forms.items() if book.has_seen(key)}


def _merge(forms: dict[str, Order | Former], form: Order | Former) -> None:
    earlier = forms.get(form.id)
    if earlier is not None:
        form = Former(form.id, either(as_former(earlier).bounds, as_former(form).bounds), True)
    forms[form.id] = form


def _as_asked(book: KnownBook, step: Instruction) -> Bounds:
    """An amend may have met an order that seemed to have gone."""
    trail = book.trail
    forms = [trail.cut_forms.get(step.id), trail.index().formers.get(step.id)]
    known = book.bounds(step.id)
    for form in [each for each in forms if each is not None]:
        known = either(known, as_former(form).bounds)
    if known is None or step.kind != AMEND:
        return book.unseen()
    return either(known, entry.amended(book, step, known))
