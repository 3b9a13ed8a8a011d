"""What an audit's summary means for the exit code."""

from decimal import Decimal
from fractions import Fraction

from monitor.audit.findings import Summary
from monitor.report.text import counted

_INCOMPLETE = 3


def exit_code(summary: Summary, min_verified: Decimal) -> int:
    return summary.exit_code or (_INCOMPLETE if shortfall(summary, min_verified) else 0)


def shortfall(summary: Summary, min_verified: Decimal) -> str:
    """Why the audit verified too little, or empty if it verified enough."""
    wanted = f"--min-verified is {min_verified:f}"
    if summary.verified_trades < Fraction(min_verified) * summary.trades:
        trades = counted(summary.trades, "trade")
        return f"only {summary.verified_trades:,} of {trades} verified, and {wanted}"
    # A day without trades has no share. It passes if it was seen, and judged, to have none.
    if min_verified and not summary.trades:
        if not summary.instructions:
            return f"nothing was audited, and {wanted}"
        if summary.unverified_steps:
            steps = counted(summary.unverified_steps, "step")
            return f"no trade came, {steps} could not be judged, and {wanted}"
    return ""
