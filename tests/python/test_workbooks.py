"""Workbooks are read as they look."""

import datetime
import warnings

import openpyxl
import pytest

from cutloop import Instance, ReadingWarning

HEADER = ["type", "ad", "weight"]


def saved(sheets, merged=(), hidden=()):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name in hidden else "visible"
        [sheet.append(row) for row in rows]
        [sheet.merge_cells(area) for area in merged]
    book.save("book.xlsx")
    return "book.xlsx"


def edges(path):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ReadingWarning)
        instance = Instance.from_file(path)
    pairs = zip(instance.edges, instance.weights[0], strict=True)
    return [(instance.types[kind], instance.ads[ad], weight) for (kind, ad), weight in pairs], " ".join(instance.notes)


def test_merged_cells_are_filled():
    rows = [HEADER, ["tea", "acme", 2], [None, "zenith", 3]]
    assert edges(saved({"bids": rows}, merged=["A2:A3"]))[0] == [("tea", "acme", 2), ("tea", "zenith", 3)]
    rows = [["type", "acme", "zenith"], ["tea", 4, None], ["cups", None, 1]]
    assert edges(saved({"bids": rows}, merged=["B2:C2"]))[0][:2] == [("tea", "acme", 4), ("tea", "zenith", 4)]


def test_a_date_is_a_date():
    assert edges(saved({"rates": [HEADER, ["guest", datetime.date(2025, 3, 1), 9]]}))[0] == [("guest", "2025-03-01", 9)]


def test_errors_and_hidden_sheets_are_named():
    found, notes = edges(saved({"bids": [HEADER, ["tea", "acme", 2], ["cups", "#REF!", 3]]}))
    assert found == [("tea", "acme", 2)] and "#REF!" in notes
    assert "hidden" in edges(saved({"old": [HEADER, ["tea", "acme", 2]]}, hidden=["old"]))[1]


def test_a_formula_with_no_value_and_a_cover_sheet_are_refused_by_name():
    with pytest.raises(ValueError, match="formula"):
        edges(saved({"bids": [["type", "acme", "zenith"], ["tea", 2, "=B2+1"], ["cups", 1, 1]]}))
    with pytest.raises(ValueError, match="Offers"):
        edges(saved({"Cover": [["Autumn"], ["Draft, not for sending"]], "Offers": [HEADER, ["tea", "acme", 2]]}))
