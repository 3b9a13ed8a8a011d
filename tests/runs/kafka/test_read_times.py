from monitor.runs.kafka.read_times import ReadTimes


def test_a_message_is_as_old_as_the_read_that_brought_it():
    times = ReadTimes(now=100)
    for offset, now in ((50, 110), (60, 110.1), (70, 120)):
        times.note(offset, now)
    restored, first, second, last = (times.age(offset, now=130) for offset in (7, 50, 65, 99))
    assert (restored, first, second, last, times.age(None, now=130)) == (30, 20, 20, 10, 0)


def test_offsets_that_start_again_are_new():
    times = ReadTimes(now=100)
    times.note(50, now=110)
    times.note(0, now=500)
    assert times.age(3, now=501) == 1
