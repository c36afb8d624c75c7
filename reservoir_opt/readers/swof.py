"""The oil-water table of an Eclipse include."""

import numpy as np

from reservoir_opt.errors import InputError
from reservoir_opt.readers.keyword_files import as_input_errors, refuse_decimal_commas
from reservoir_opt.readers.size_limits import MAX_TABLE_ROWS, check_size
from reservoir_opt.readers.source import Source
from simulators.deck.block import Block, Record, to_float
from simulators.deck.text import DeckText
from simulators.model import Floats

_OTHER_TABLES = ("SWFN", "SOF2", "SOF3", "SWOFLET")
_SCALING = ("ENDSCALE", "SWL", "SWCR", "SWU", "SOWCR", "KRW", "KRO", "KRWR", "KRORW", "EHYSTR")


def read_swof(source: Source, deck: DeckText, number: int | None) -> tuple[Floats, str]:
    """`[row, sw krw kro pc]` of one table, counted from 1, and where it stands."""
    blocks = [block for block in deck.blocks if block.keyword == "SWOF"]
    if not blocks:
        other = deck.find(*_OTHER_TABLES)
        raise InputError(
            f"{source} has {f'{other.keyword} but ' if other else ''}no SWOF. "
            "Export the curves as SWOF, or as a table of sw, krw and kro."
        )
    for block in deck.blocks:
        if block.keyword:
            scales = block.keyword in _SCALING
            source.left(block.keyword, "The curves are the same in every cell." * scales)
    source.read_as("SWOF", "relative permeability")
    block = blocks[-1]
    check_size(source, block.text.count("\n"), MAX_TABLE_ROWS, "rows")
    with as_input_errors():
        refuse_decimal_commas(block)
        tables: list[Record] = []
        for record in block.records:  # an empty table repeats the one before
            tables.append(record or (tables[-1] if tables else ()))
        if len(blocks) > 1:
            raise block.error("SWOF comes twice. Keep only one.")
        if (number or 1) > len(tables) or (number is None and len(set(tables)) > 1):
            raise block.error(
                f"SWOF has {len(tables)} table{'s' * (len(tables) != 1)}, and the grid has one "
                "rock type. Choose it as relperm.table, counted from 1."
            )
        return _rows(block, tables[(number or 1) - 1]), f"{block.file}, line {block.line}"


def _rows(block: Block, record: Record) -> Floats:
    """A defaulted value is interpolated in sw, as Flow does."""
    if len(record) % 4 or len(record) < 8:
        raise block.error(
            f"SWOF has {len(record)} values. Give two or more rows of four: sw, krw, krow and pc."
        )
    table = np.reshape([np.nan if v is None else to_float(v, block) for v in record], (-1, 4))
    if np.isnan(table[:, 0]).any() or np.isnan(table[[0, -1], 1:3]).any():
        raise block.error("SWOF needs every sw, and krw and krow in its first and last rows.")
    if np.any(np.diff(table[:, 0]) <= 0):
        raise block.error("sw must rise in SWOF. Give rows of four: sw, krw, krow and pc.")
    for column in table.T[1:]:
        given = ~np.isnan(column)
        column[:] = np.interp(table[:, 0], table[given, 0], column[given]) if given.any() else 0
    return table
