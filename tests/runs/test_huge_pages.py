from monitor.runs.huge_pages import heap_ranges

MAPS = """\
00300000-00900000 rw-p 00000000 00:00 0      [heap]
10000000-10400000 rw-p 00000000 00:00 0
20100000-20300000 rw-p 00000000 00:00 0
30000000-34000000 ---p 00000000 00:00 0
40000000-40400000 rw-p 00001000 fe:00 1234   /usr/lib/a library.so
50000000-50800000 rw-p 00000000 00:00 0      [stack]
"""


def test_only_whole_huge_pages_of_the_heap_are_asked_for():
    assert heap_ranges(MAPS) == [(0x400000, 0x400000), (0x10000000, 0x400000)]
