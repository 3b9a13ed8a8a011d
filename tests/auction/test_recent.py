"""The memory of departed ids, against two plain sets."""

import pytest

from monitor.auction.recent import Recent
from monitor.auction.watermark import Watermark
from support.venues import seeds

SPELLINGS = (str, lambda n: f"{n * 7919 % 1009:x}")


@pytest.mark.parametrize("spell", SPELLINGS)
def test_it_holds_what_two_sets_would(spell):
    for random in seeds(30):
        size, reads = random.choice((1, 5, 200)), random.choice((0.01, 0.5))
        recent, young, old = Recent(size), set(), set()
        for number in range(700):
            key = spell(number if random.random() < 0.98 else random.randrange(700))
            if key in young or random.random() < reads:
                recent.add(key)
            else:
                recent.add_new(key, is_cancelled=random.random() < 0.5)
            if len(young) >= size:
                old, young = young, set()
            young.add(key)
            if random.random() < reads:
                asked = spell(max(0, number + random.choice((0, 1, -random.randrange(450)))))
                assert recent.has(asked) == (asked in young | old)
                if random.random() < 0.1:
                    recent.discard(asked)
                    young, old = young - {asked}, old - {asked}
        assert (sorted(recent.young.ids()), sorted(recent.old.ids())) == (
            sorted(young),
            sorted(old),
        )


@pytest.mark.parametrize("is_read_often", [False, True])
def test_the_ids_that_a_checkpoint_is_given_stay_as_they_were(is_read_often):
    recent, keys = Recent(1000), [str(number) for number in range(100)]
    recent.restore(recent.young, keys)
    assert all(map(recent.has, keys[: 100 if is_read_often else 1]))
    given = recent.young.ids()
    recent.add("100")
    recent.discard("0")
    assert (list(given), recent.has("0"), recent.has("1")) == (keys, False, True)


def test_a_longer_id_is_higher():
    mark = Watermark()
    for key in ("99", "100", "98"):
        mark.note(key)
    assert [mark.is_below(key) for key in ("99", "100", "101", "0000")] == [0, 0, 1, 1]
