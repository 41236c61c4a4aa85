"""Encodings, line ends and spreadsheets' habits change no result."""

import math

import pytest

import mdd
from oracle import close

XML = """<?xml version="1.0" encoding="UTF-8"?>
<cytml version="1">
<or name="café"><threat name="pompe à eau" probability="0.001"/>
<threat name="b" probability="0.5"/></or>
</cytml>
"""
TEXT = "Usine n°1\ncafé := (é.1 | b) // either\np(é.1) = 0.001\n/* and\nthen */ p(b) = 0.5\n"
TABLE = "name,probability\nb,0.25\n"


@pytest.mark.filterwarnings("ignore:.*Windows-1252")
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("text", [XML, TEXT], ids=["xml", "text"])
def test_encodings_and_line_ends(write, text, encoding, newline):
    model, table = (
        write(t.replace("\n", newline).encode(encoding), n) for t, n in ((text, "m"), (TABLE, "p"))
    )
    tree = mdd.load(model, params=table)
    assert (tree.name, float(tree.probability())) == ("café", close(0.25075))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('"0.001"', '" 1E-3 "'),
        ('"0.001"', '"1.0D-3"'),
        ('name="café"', 'name=" cafe\u0301\u00a0"'),
        (
            "<cytml ",
            '<cytml xmlns="urn:example" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" '
            'xsi:schemaLocation="a b" ',
        ),
        ("<or ", "<!-- note --><?editor folded?><or "),
        ("<?xml", "\n\n  <?xml"),
        ("<cytml ", "<!DOCTYPE cytml><cytml "),
    ],
)
def test_spellings_of_xml(write, old, new):
    tree = mdd.load(write(XML.replace(old, new)))
    assert (tree.name, float(tree.probability())) == ("café", close(0.5005))


@pytest.mark.filterwarnings("ignore:.*not used")
@pytest.mark.parametrize(
    "table",
    [
        "name;probability\nb;0,25\n",
        "name\tprobability\nb\t0,25\n",
        'name,probability\nb,"0,25"\n',
        "name,probability\nb,25%\n",
        "Name ; Probability (%) \n b ; 25 \n",
        "sep=;\nname;probability\nb;2,5E-01\n",
        "Plant data, 2nd issue\n\nNAME,Owner,PROBABILITY,\n,,,\nb,ops,0.25,\n\n",
    ],
)
def test_spellings_of_csv(write, table):
    assert float(mdd.load(write(XML), params=write(table, "p.csv")).probability()) == close(0.25075)


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("name,probability\nb,0,25\n", ":2: .*more cells.*decimal commas"),
        ("name,probability,note\nb,0,25\n", ":2: .*one number or two cells"),
        ("name;cost\nb;1,500\n", ":2: .*decimals or thousands"),
        ("name,probability\npompe a eau,0.1\n", ":2: .*did you mean 'pompe à eau'"),
        ("name,probabilty\nb,0.1\n", ":1: .*did you mean 'probability'"),
        ("name,rate (per year)\nb,0.1\n", ":1: .*per hour"),
        ("name,probability\nb,0.1\nb,0.2\n", ":3: 'b'.*twice"),
        ("name,probability\ncafé,0.1\n", ":2: .*not a gate"),
        ("name,probability,rate\nb,0.1,0.1\n", ":2: .*not both"),
        ("name,lower,upper\nb,0.3,0.2\n", ":2: 'b': lower .* above upper"),
        ("name,probability,error_factor\nb,0.1,0.5\n", ":2: 'b': the error factor"),
        ('name,probability\n"b,0.1\nc,0.2\n', ":2: .*never closed"),
        ("b,0.1\n", ":1: no header"),
    ],
)
def test_what_is_wrong_or_ambiguous_in_a_table_is_named(write, table, cause):
    with pytest.raises(mdd.Error, match=r"p\.csv" + cause):
        mdd.load(write(XML), params=write(table, "p.csv"))


def test_a_table_gives_states_rates_intervals_and_error_factors(write):
    table = (
        "name,level,probability,lower,upper,rate,error "
        "factor\nA,degraded,0.5,,,,\nB,,,0.1,0.3,,\nC,,,,,1e-3,3\n"
    )
    system = mdd.load(mdd.example("four-components"), params=write(table, "p.csv"))
    pair = -math.expm1(-0.1) * 0.4
    assert system.probabilities(time=100)[0] == close(0.4 * 0.8 * (1 - pair))
    assert tuple(system.bounds(time=100)) == close([1 - 0.9 * q * (1 - pair) for q in (0.9, 0.7)])
    assert system.simulate(time=100, seed=1).std > 0


def test_a_table_overrides_a_shared_parameter_and_a_house_event(write):
    tree = mdd.load(mdd.example("motor-overrun"), params=write("name,rate\nweld-rate,0\n", "p.csv"))
    assert [tree.importance()[name].probability for name in ("relay-welded", "trip-welded")] == [
        0,
        0,
    ]
    model = write("top := a & h; p(a) = 0.5; s(h) = false")
    assert (
        float(mdd.load(model, params=write("name,probability\nh,1\n", "p.csv")).probability())
        == 0.5
    )


def test_aralia_text(write):
    text = (
        "top := ((-B.loss & X-1)\n  | (B.loss & @(2, [X-1, y, on])))\n# "
        "data\np(B.loss)=0.1;p(X-1) = 2e-1\np(y) = .3\ns(on) = true"
    )
    assert float(mdd.load(write(text)).probability()) == close(0.9 * 0.2 + 0.1 * (1 - 0.8 * 0.7))
