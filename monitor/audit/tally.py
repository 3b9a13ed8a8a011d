"""One symbol's counts. They only grow, and go on across restarts."""

from monitor.audit.context import Context
from monitor.audit.explain.casebook import Casebook
from monitor.audit.findings import Divergence
from monitor.audit.follow import widen
from monitor.audit.judge.verdict import VERIFIED, WRONG, Verdict


class Tally:
    def __init__(self, context: Context, casebook: Casebook) -> None:
        self.context = context
        self.casebook = casebook
        self.verified_trades = 0
        self.conditional_trades = 0
        self.unverified_trades = 0
        self.divergent_trades = 0
        self.unverified_steps = 0
        self.unverified_statements = 0
        self.suspects = 0
        self.latest_fault = -1  # the position of the latest step that has a finding
        self.divergences: dict[str, int] = {}

    def count(self, verdict: Verdict) -> None:
        known, loose = len(verdict.known), len(verdict.loose)
        if verdict.result == WRONG:
            self.divergent_trades += known or loose
            self.unverified_trades += loose if known else 0
        elif verdict.result == VERIFIED:
            self.verified_trades += known
            self.conditional_trades += verdict.conditional
            self.unverified_trades += loose
        else:
            self.unverified_trades += known + loose
            self.unverified_steps += 1

    def report(self, divergence: Divergence) -> None:
        broken = divergence.violates[0]
        self.divergences[broken] = self.divergences.get(broken, 0) + 1
        widen.note_fault(self.casebook.book)
        self.context.findings.append(self.casebook.admit(divergence))
