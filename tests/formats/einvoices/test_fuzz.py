"""A changed file is read or refused, and never crashes the reader."""

import copy
import random
from collections import Counter

import pytest
from lxml import etree

from setoff.formats.einvoices.read import read_einvoices
from setoff.model.errors import InputError

VALUES = [
    *("", " ", "-", ".", "-0", "NaN", "1e999", "9" * 18, "9" * 40, "0." + "0" * 17 + "1", "١٢", "²", "999"),
    *("9999-12-31", "0000-00-00", "20260230", "381", "TD04", "S", "eur", "ß", "x" * 2000),
]


def with_bytes_changed(draw, data):
    data = bytearray(data)
    for _ in range(draw.randint(1, 3)):
        at, source = draw.randrange(len(data)), draw.randrange(len(data))
        new = draw.choice([b"", draw.randbytes(1), data[source : source + draw.randint(1, 30)]])
        data[at : at + draw.choice([0, 1, 1, 20])] = new
    return bytes(data)


def with_elements_changed(draw, data):
    root = etree.fromstring(data)
    for _ in range(draw.randint(1, 6)):
        elements = [*root.iterdescendants(etree.Element)] or [etree.SubElement(root, "a")]
        element, other = draw.choice(elements), draw.choice(elements)
        match draw.randrange(6):
            case 0:
                element.getparent().remove(element)
            case 1:
                element.addnext(copy.deepcopy(draw.choice([element, other])))
            case 2:
                element.set(draw.choice(["currencyID", "schemeID"]), draw.choice(VALUES))
            case _:
                element.text = draw.choice(VALUES)
    return etree.tostring(root)


def fuzz(samples, change, runs, seed):
    draw, outcomes = random.Random(seed), Counter()
    for _ in range(runs):
        try:
            invoices = read_einvoices("in", change(draw, draw.choice(samples)))
        except InputError as error:
            assert error.problems[0].file == "in"
            outcomes["refused"] += 1
        else:
            assert invoices
            assert all(each.number and each.amount.is_finite() for each in invoices)
            outcomes["read"] += 1
    assert min(outcomes["read"], outcomes["refused"]) > runs // 50


@pytest.mark.parametrize("change", [with_bytes_changed, with_elements_changed])
def test_synthetic_xml(make, change):
    fuzz([text.encode() for text in (make.ubl(), make.cii(), make.fattura(numbers="12"))], change, 2000, 1)


def test_containers(make):
    xml = make.fattura().encode()
    samples = [make.pdf({"factur-x.xml": make.cii()}), make.signed(xml), make.signed(xml, "PEM")]
    fuzz(samples, with_bytes_changed, 1500, 2)


def test_published_xml(outside_data):
    paths = sorted((outside_data / "einvoices").glob("*/*.xml"))
    sound = [path.read_bytes() for path in paths if "previdenziale" not in path.name]
    fuzz([data for data in sound if len(data) < 20_000], with_elements_changed, 1500, 3)
