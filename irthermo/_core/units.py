"""Values with units and uncertainties, as people type them, turned into SI."""

import functools
import itertools
import math
import re
import unicodedata
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

from irthermo._core.degree_signs import with_degree_signs

# pint's own list would read "mil" as an angle, "fps" as a speed and "C" as a charge, and is slow to load.
_DEFINITIONS = """
nano- = 1e-9 = n-
micro- = 1e-6 = u-
milli- = 1e-3 = m-
centi- = 1e-2 = c-
deci- = 1e-1 = d-
hecto- = 1e2 = h-
kilo- = 1e3 = k-
mega- = 1e6 = M-
meter = [length] = m = metre
second = [time] = s = sec
gram = [mass] = g
kelvin = [temperature] = K = Kelvin
mole = [substance] = mol
radian = [angle] = rad
percent = 0.01
degree = 0.017453292519943295 * radian = deg
degC = kelvin = C
degF = kelvin / 1.8 = F
micron = micrometer
inch = 0.0254 * meter = in = inches
mil = inch / 1000 = _ = thou
foot = 12 * inch = ft = feet
liter = decimeter ** 3 = l = L = litre
picosecond = 1e-12 * second = ps
minute = 60 * second = min
hour = 60 * minute = h = hr
day = 24 * hour = _ = days
hertz = 1 / second = Hz = hz = fps
pound = 453.59237 * gram = lb
gsm = gram / meter ** 2
joule = kilogram * meter ** 2 / second ** 2 = J
calorie = 4.184 * joule = cal
Btu = 1055.05585262 * joule = _ = BTU
watt = joule / second = W = Watt
pascal = joule / meter ** 3 = Pa
bar = 1e5 * pascal
psi = 6894.757293168 * pascal
cc = centimeter ** 3
"""
_ZEROS = {"C": 273.15, "F": 459.67 / 1.8}
_RESPELLINGS = [
    (r"(?i)(°|deg(rees?)?[ _.]{0,2})?\s*celsius|(°|deg(rees?)?[ _.]{0,2})\s*C(?![a-z])", " degC"),
    (r"(?i)(°|deg(rees?)?[ _.]{0,2})?\s*fahrenheit|(°|deg(rees?)?[ _.]{0,2})\s*F(?![a-z])", " degF"),
    (r"°\s*K", " K"),
    ("°", " deg"),
    ("%", " percent"),
    ("μ", "u"),
    (r"(?:√|sqrt)\(([A-Za-z]+)\)|√([A-Za-z]+)", r" \1\2^0.5"),
    (r"(\^\(?[-+]?[0-4]),(?=[0-9])", r"\1."),
    (r"\bper\b", "/"),
    (r"\s*/\s*(px|pixel)$", ""),
    (r"^\s*1\s*/", "/"),
]
_FACTOR = re.compile(r"([A-Za-z]{1,20})(?:(?:\^|\*\*)?\(?([-+]?(?:[0-4]\.[0-9]+|[1-4]))\)?)?")
_FRACTION = re.compile(r"(?<=[A-Za-z])(?:\^|\*\*|(?=.?[1-9]⁄))\(?([-+]?[1-9])[/⁄]([2-4])\)?")
_AMOUNT = re.compile(r"\s*([-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d+)?)\s*(.*?)\s*", re.DOTALL)


class Scale(NamedTuple):
    """The conversion of a typed unit: the SI value is the typed value × ``factor`` + ``zero``."""

    factor: float
    zero: float = 0.0


class ParsedValue(NamedTuple):
    """A typed value in SI. It is ``bare`` if no unit came with it."""

    value: float
    uncertainty: float = 0.0
    bare: bool = True


def read_value(text: str, unit: str, *, difference: bool = False) -> ParsedValue:
    """Read text such as ``"100 ± 2 um"`` as a quantity whose SI unit is ``unit``.

    As a ``difference``, 1 degC is 1 K.
    Raises ValueError with the cause and the remedy, for the caller to add the file and the key.
    """
    text = re.sub(r"^\s*\((.*?)\)", r"\1", text.replace("−", "-"))
    first, *rest = re.split(r"±|\+/?-", text, maxsplit=1)
    number, typed = _split_amount(first, unit)
    spread, spread_typed = _split_amount(rest[0], unit) if rest else (0.0, "")
    relative = spread_typed == "%" and typed != "%"
    if not typed and not relative:
        typed = spread_typed
    scale = Scale(scale_of(typed, unit).factor) if difference else scale_of(typed, unit)
    if spread < 0:
        raise ValueError("the uncertainty is negative. Leave out its sign.")
    if relative and scale.zero:
        raise ValueError(f"a percentage of a temperature in {typed} is ambiguous. Give the uncertainty in K.")
    value = _without_rounding_error(number * scale.factor + scale.zero) if typed else number
    uncertainty = abs(value) * spread / 100 if relative else spread * scale_of(spread_typed or typed, unit).factor
    return ParsedValue(value, uncertainty, bare=not typed)


def _without_rounding_error(number: float) -> float:
    """Round off the last bits that a conversion disturbs, so that "100 um" is exactly 1e-4."""
    return float(f"{number:.15g}")


def _split_amount(text: str, unit: str) -> tuple[float, str]:
    match = _AMOUNT.fullmatch(text)
    if not match:
        raise ValueError(f'it is not a number. Write a number and its unit, such as "{f"1.5 {unit}".strip()}".')
    digits, typed = match.groups()
    if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", digits):
        whole, fraction = digits.replace(",", ""), digits.replace(",", ".")
        raise ValueError(f"{digits} could be {whole} or {fraction}. Write the one that you mean.")
    if re.match(r"[\d.,']", typed) and not re.match(r"1\s*/", typed):
        raise ValueError("the number is in several parts. Write it without spaces or thousands separators.")
    return float(digits.replace(",", ".")), typed


@functools.lru_cache(maxsize=1024)
def scale_of(typed: str, unit: str) -> Scale:
    """Return how a typed unit converts to the SI ``unit``. No unit at all means SI."""
    if typed.strip() in ("", unit):
        return Scale(1.0)
    # Loggers write TIME (MS), and nobody times in megaseconds.
    spelling = _respell(typed.lower() if unit == "s" else typed)
    # A model's own unit may be unknown here, such as V. It can then be given only as the model spells it.
    wanted_factor, wanted = next(_interpretations(_respell(unit)), (1.0, None))
    readings = list(_interpretations(spelling))
    for factor, dimension in readings:
        if dimension == wanted:
            return Scale(_without_rounding_error(factor / wanted_factor), _zero_of(spelling) if unit == "K" else 0.0)
    # A heading may be all in capitals. Of those, only MHZ could still be two units.
    if typed.lower() != typed == typed.upper() and "MHZ" not in typed:
        symbols = re.sub(
            r"(?<![a-z])([km]?[jw]|[km]?pa|[kcf])(?![a-z])|k$", lambda s: _with_symbol_case(s[0]), typed.lower()
        )
        for spelling in {typed.lower(), symbols} - {typed}:
            with suppress(ValueError):
                return scale_of(spelling, unit)
    remedy = f"Use {unit} or a multiple of it" if unit else "Give a plain number or a percentage"
    if readings:
        raise ValueError(f'"{typed}" is the wrong kind of unit here. {remedy}.')
    raise ValueError(f'"{typed}" is not a known unit. {remedy}, and mind the letter case.')


def _zero_of(spelling: str) -> float:
    """Return the zero of a scale of temperature [K], whatever prefix, brackets or full stop its symbol has."""
    symbol = re.search(r"[CF]", spelling)
    return _ZEROS[symbol[0]] if symbol else 0.0


@functools.lru_cache(maxsize=1024)
def is_unit(typed: str) -> bool:
    """Return whether this is a unit of any kind."""
    return (
        0 < len(typed) < 30 and any(map(str.isalpha, spelling := _respell(typed))) and any(_interpretations(spelling))
    )


def _with_symbol_case(symbol: str) -> str:
    """Return the proper case of a symbol that is named after a person. MW is left unknown: it may be milli or mega."""
    if len(symbol) > 1 and symbol[0] == "m":
        return "?"
    return "k" + symbol[1:].capitalize() if len(symbol) > 1 and symbol[0] == "k" else symbol.capitalize()


def _respell(typed: str) -> str:
    spelling = unicodedata.normalize("NFKC", re.sub("[º˚]", "°", with_degree_signs(typed))).replace("−", "-")
    for pattern, replacement in _RESPELLINGS:
        spelling = re.sub(pattern, replacement, spelling)
    return _FRACTION.sub(lambda power: f"^{int(power[1]) / int(power[2]):.6f}", spelling).strip()


def _interpretations(spelling: str) -> Iterator[tuple[float, Any]]:
    """Yield each way to read a unit, plainest first, as its factor and dimension: mK is millikelvin, or m K."""
    factors = _FACTOR.findall(spelling)
    if len(factors) > 6 or re.search(r"[^\s()/*·⋅.-]", _FACTOR.sub("", spelling)):
        return
    # All that follows a slash divides: nobody who types J/kg K means J K/kg.
    above = len(_FACTOR.findall(spelling.partition("/")[0]))
    for words in itertools.product(*(_splits(word) for word, _ in factors)):
        product = _registry().Quantity(1.0)
        for place, (units, (_, power)) in enumerate(zip(words, factors, strict=True)):
            term = math.prod(units[:-1], start=units[-1] ** float(power or 1))
            product = product * term if place < above else product / term
        root = product.to_root_units()
        yield root.magnitude, root.dimensionality


def _splits(word: str) -> list[tuple[Any, ...]]:
    """Return the ways to read a word as one unit, or as two that were run together."""
    cuts = [(word,), *((word[:cut], word[cut:]) for cut in range(len(word) - 1, 0, -1))]
    units = [tuple(_lookup(name) for name in cut) for cut in cuts]
    known = [cut for cut in units if all(unit is not None for unit in cut)]
    # Two units of one kind are never meant, or "mm" would pass for an area.
    return [cut for cut in known if len({unit.dimensionality for unit in cut}) == len(cut)]


def _lookup(name: str) -> Any:
    names = _registry().parse_unit_name(name)
    if not names:
        return None
    prefix, unit, _ = min(names, key=lambda parts: (len(parts[2]), len(parts[0])))
    return _registry().Unit(prefix + unit)


@functools.cache
def _registry() -> Any:
    import pint

    registry: Any = pint.UnitRegistry(None)
    registry.load_definitions(_DEFINITIONS.strip().splitlines())
    return registry
