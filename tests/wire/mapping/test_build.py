import pytest

from monitor.errors import MonitorError
from monitor.runs.setup import decoder_factory
from support.inputs import configured

CANCEL = '[[mapping.messages]]\ntype = "cancel"\nsymbol = "s"\n'
ORDER = '[[mapping.messages]]\ntype = "order"\nsymbol = "s"\nid = "i"\nqty = "q"\n'
TRADE = '[[mapping.messages]]\ntype = "trade"\nsymbol = "s"\nqty = "q"\n'


@pytest.mark.parametrize(
    ("toml", "words"),
    [
        ("[mapping]\nformt = 'json'", ["mapping.formt", "'format'"]),
        ("[mapping]\nformat = 'msgpak'", ["mapping.format", "'msgpack'"]),
        ("[mapping]\nskip = 1", ["no [[mapping.messages]]"]),
        ("[mapping]\nskip = 1\nsplit = '#'\n" + CANCEL, ["skip or split"]),
        (CANCEL.replace("cancel", "cancle"), ["messages[0].type", "'cancel'"]),
        (CANCEL, ["messages[0]", "needs id"]),
        (CANCEL + "id = 'i'\nqty = 'q'", ["messages[0].qty", "has no qty"]),
        (ORDER + "side = 'd'\nprise = 'p'", ["messages[0].prise", "'price'"]),
        (ORDER + "side = { pth = 'd' }", ["messages[0].side.pth", "'path'"]),
        (ORDER + "side = { path = 'd', values = { B = 'by' } }", ["side.values.B", "'buy'"]),
        (ORDER + "side = 'd'\nts = { path = 't', unit = 'msec' }", ["ts.unit", "'ms'"]),
        (ORDER + "side = 'd'\nprice = { path = 'p', unit = 'ms' }", ["price.unit", "scale"]),
        (CANCEL + "id = { path = 'i', scale = 2 }", ["id.scale"]),
        (CANCEL + "id = { path = 'i', const = 'x' }", ["messages[0].id", "exactly one"]),
        (CANCEL + "id = { path = 'i', pattern = '(' }", ["id.pattern", "regular expression"]),
        (CANCEL + "id = { path = 'i', pattern = 'x' }", ["id.pattern", "brackets"]),
        (CANCEL + "id = '$topik'", ["messages[0].id", "$topic"]),
        (CANCEL + "id = 'legs[0].id'", ["'legs.0.id'"]),
        (CANCEL + "id = 'a..b'", ["not a path"]),
        (CANCEL + "id = '$parent.i'", ["`each`"]),
        (CANCEL + "id = '$prefix'", ["mapping.skip"]),
        (CANCEL + "id = 'i'\nwhen = { a = [] }", ["when.a"]),
        (2 * (CANCEL + "id = 'i'\n"), ["messages[1] can never match"]),
        (TRADE + "taker_id = 't'\nmaker_id = 'm'", ["taker_side or maker_side"]),
        (TRADE + "taker_id = 't'\nbid_id = 'b'", ["not both"]),
        ("[mapping]\ndecoder = 'json.loads'", ["module:function"]),
        ("[mapping]\ndecoder = 'no_such_module:f'", ["cannot load", "no_such_module"]),
        ("[mapping]\ndecoder = 'json:loads'", ["(payload, topic, headers)"]),
        ("[files.instructions]\nquantity = 'Q'", ["files.instructions.quantity", "qty"]),
        ("[files]\nencoding = 'latin-99'", ["latin-99", "code page"]),
        ("[files]\nrecords = 'varint'", ["files.records", "[mapping]"]),
    ],
)
def test_a_mistake_is_named_at_the_start(toml, words):
    with pytest.raises(MonitorError) as caught:
        decoder_factory(configured(toml))
    assert all(word in str(caught.value) for word in words), caught.value
