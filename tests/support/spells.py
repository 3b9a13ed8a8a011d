"""Long spells of instructions that do nothing, which outlast what the audit keeps in sight."""

from support.dialects import NUMBERS

# Just past the history, the trail and the look-ahead. The longest is slow, so it is rare.
LENGTHS = (300,) * 5 + (1_100,) * 14 + (10_100,)
NOBODY = "0"


def add_quiet_spells(steps, random, lengths=LENGTHS):
    """Each joins the instructions of the step before it."""
    for at in random.sample(range(len(steps)), random.choice((1, 1, 2))):
        own = steps[at].instructions
        if own and own[0].get("symbol") and own[0]["type"] != "reset":
            length, last = random.choice(lengths), own[0]
            idle = random.choice(({"type": "cancel"}, {"type": "amend", "qty": "1"}))
            idle = idle | {"symbol": last["symbol"], "id": NOBODY, "ts": last.get("ts")}
            if last.get("seq") is None:
                own += [idle.copy() for _ in range(length)]
            else:
                own += [idle | {"seq": last["seq"] + n} for n in range(1, length + 1)]
                renumber(steps[at + 1 :], last, length)


def renumber(steps, last, shift):
    """As far as the symbol's `seq` goes on from that of `last`."""
    reached = last["seq"]
    for step in steps:
        own = [m for m in step.instructions + step.trades if m.get("symbol") == last["symbol"]]
        numbers = [each["seq"] for each in own if "seq" in each]
        if numbers and numbers[0] <= reached:
            return
        reached = max([reached, *numbers])
        for message in own:
            message.update({k: message[k] + shift for k in NUMBERS if message.get(k) is not None})
