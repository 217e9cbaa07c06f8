"""A machine's life from its parts list."""

import re
from collections import defaultdict
from pathlib import Path

from nextcheck.errors import InputError
from nextcheck.models.lives import DN
from nextcheck.models.systems import dn_rules
from nextcheck.models.systems.assembly import Assembly
from nextcheck.models.systems.parts import combined_variation, life_from_rate, working_rate
from nextcheck.models.systems.structures import Series
from nextcheck.tables import Dialect, Table, read_table
from nextcheck.tables.checks import filled, require
from nextcheck.tables.options import table_options
from nextcheck_server.commands.calc.answers import Answer, calculation
from nextcheck_server.commands.calc.curves import at_option
from nextcheck_server.commands.calc.options import file_argument, naming, risk_option
from nextcheck_server.commands.calc.systems import system_answer

_FACTOR = re.compile(r"k\d*|(k|factor)[\s_-].*|factor\d*", re.IGNORECASE)


@calculation(plots=True)
@file_argument
@risk_option()
@at_option
@table_options
def parts(file: Path, risk: float, at: tuple[float, ...], dialect: Dialect) -> Answer:
    """A machine's life from a spreadsheet of its parts.

    The columns are part, rate (the handbook's), test_length and variation; and optionally count, and factors for the
    working conditions named k1, k2, ... or factor_NAME. Rows with the same part are its sections. For several damage
    processes, write the variation as pairs of VARIATION:SHARE, like "0.4:70 0.8:30".
    """
    table = read_table(file, dialect, ["part", "rate", "test_length", "variation"])
    factor_names = [name for name in table.columns if _FACTOR.fullmatch(name)]
    factors = [filled(table, name, 1.0) for name in factor_names]
    names, rates, lengths = table.texts("part"), filled(table, "rate"), filled(table, "test_length")
    counts, variations = filled(table, "count", 1.0), _variations(table)
    require(table, "count", (counts >= 1) & (counts <= 1e9) & (counts % 1 == 0), "must be a whole number above 0")
    sections = defaultdict(list)
    for row, name in enumerate(names):
        sections[name.casefold()].append(row)

    lives: list[DN] = []
    listed = []
    for rows in sections.values():
        first, name = rows[0], names[rows[0]]
        with naming(table.place(first)):
            if not name:
                raise InputError("the part has no name; give it one")
            if len({(counts[row], lengths[row], variations[row]) for row in rows}) > 1:
                raise InputError(f"the sections of {name!r} differ in count, test_length or variation; make them agree")
            rate = working_rate([(rates[row], [factor[row] for factor in factors]) for row in rows])
            lives.append(life_from_rate(rate, lengths[first], variations[first]))
            handbook = life_from_rate(rates[rows].sum(), lengths[first], variations[first])
        listed.append(
            {
                "part": name,
                "count": int(counts[first]),
                "variation": variations[first],
                "handbook_life": handbook.mean_life,
                "working_rate": rate,
                "mean_life": lives[-1].mean_life,
            }
        )
    numbers = [int(counts[rows[0]]) for rows in sections.values()]
    whole = Assembly(Series(lives, numbers), dn_rules.series(lives, numbers))
    known = {"part", "rate", "test_length", "variation", "count", *(name.lower() for name in factor_names)}
    unused = ", ".join(
        name for name in table.columns if name.lower().replace(" ", "_") not in known and name not in factor_names
    )
    more = {"factors": ", ".join(factor_names) or None, "unused_columns": unused or None, "parts": listed}
    return system_answer(whole, risk, at, more)


def _variations(table: Table) -> list[float]:
    variations = table.numbers("variation", lenient=True).tolist()
    for row, text in enumerate(table.texts("variation")):
        if variations[row] > 0:
            continue
        try:
            pairs = [item.strip(",").replace(",", ".").split(":") for item in text.replace(";", " ").split()]
            variations[row] = combined_variation([(float(variation), float(share)) for variation, share in pairs])
        except ValueError:
            raise InputError(
                f"{table.place(row)}, column 'variation': write a number above 0, like 0.8, or pairs of "
                "VARIATION:SHARE, like 0.4:70 0.8:30"
            ) from None
    return variations
