"""Numbers and tables as people read them."""

import html
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from irthermo._core.display import display_unit, typeset

Rows = Sequence[Sequence[str]]

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def with_unit(name: object, unit: str | None) -> str:
    """Return a column's heading."""
    return f"{name} ({unit})" if unit else str(name)


def shortened(text: str, most: int) -> str:
    return text if len(text) <= most else f"{text[:most]}…"


def with_warnings(text: str, warnings: Iterable[object]) -> str:
    return "\n\n".join([text, *(f"Warning: {notice}" for notice in warnings)])


def aligned(rows: Rows, indent: str = "") -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(indent + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def notebook_table(rows: Rows, warnings: Iterable[object] = ()) -> str:
    """Return an HTML table, of which the first row is the heading."""
    lines = (
        "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in row) + "</tr>"
        for tag, row in zip(["th"] + ["td"] * (len(rows) - 1), rows, strict=True)
    )
    notes = "".join(f"<p><b>Warning:</b> {html.escape(str(notice))}</p>" for notice in warnings)
    return f"<table>{''.join(lines)}</table>{notes}"


def shown(value: Any, unit: str = "") -> str:
    """Return a value as it would be typed in an experiment file, to five digits."""
    if isinstance(value, list | tuple):
        text = f"[{', '.join(map(shown, value))}]"
    elif isinstance(value, Mapping):
        text = f"{{ {', '.join(f'{name} = {shown(item)}' for name, item in value.items())} }}"
    elif isinstance(value, float):
        text = f"{value:.5g}" if math.isfinite(value) else "none"
    else:
        text = str(value).lower() if isinstance(value, bool | None) else str(value)
    return f"{text} {unit}".strip() if text != "none" else text


def readable(value: Any, unit: str, name: str = "", digits: int = 5) -> str:
    """Return a value in the unit in which people read it, with any "±"."""
    if not isinstance(value, float) or not math.isfinite(value):
        return shown(value, typeset(unit))
    other = display_unit(unit, value, name)
    spread = f" ± {other.factor * value.uncertainty:.3g}" if hasattr(value, "uncertainty") else ""
    return f"{other.of(value):.{digits}g}{spread} {other.name}".strip()


def rounded(value: float, uncertainty: float) -> str:
    """Round a value to the second digit of its uncertainty."""
    if not value or not uncertainty > 0:
        return f"{value:.5g}"
    digits = min(max(math.floor(math.log10(abs(value))) - math.floor(math.log10(uncertainty)) + 2, 2), 7)
    return f"{value:#.{digits}g}".replace(".e", "e").rstrip(".")


def plus_minus(value: float, error: float) -> str:
    return f"{rounded(value, error)} ± {error:.2g}"


def for_print(form: str, numbers: Sequence[float], uncertainty: float) -> str:
    """Format numbers to the second digit of an uncertainty and with one power of ten, in a form
    such as ``"{} ± {}"``.
    """
    size = max(*map(abs, numbers), uncertainty) or 1.0
    power = 0 if 1e-3 <= size < 1e5 else math.floor(math.log10(size))
    decimals = 1 - math.floor(math.log10(float(f"{max(uncertainty, 1e-7 * size):.2g}"))) + power
    text = form.format(*(f"{round(number / 10.0**power, decimals):.{max(decimals, 0)}f}" for number in numbers))
    return f"({text}) × 10{str(power).translate(_SUPERSCRIPTS)}" if power else text


def percent(share: float | None) -> str:
    return "none" if share is None or not math.isfinite(share) else f"{float(f'{100 * share:.2g}'):g} %"


def section(title: str, values: Iterable[Sequence[str]]) -> list[str]:
    """Return a titled list of names and values, or nothing if there are none."""
    rows = list(values)
    return [f"{title}\n{aligned(rows, '  ')}"] if rows else []


def unit_of(model: str, key: str) -> str:
    from irthermo._config.names import full_key
    from irthermo._schema.keys import fields_of, quantity_of, without_indices
    from irthermo.modeling._registry import get_model, is_known

    if not is_known(model):  # a saved result still opens where its model is not installed
        return ""
    schema: type = get_model(model).schema
    field = fields_of(schema).get(without_indices(full_key(key, schema)))
    quantity = field and quantity_of(field)
    return quantity.unit if quantity else ""


def key_rows(model: str, values: Mapping[str, Any]) -> Rows:
    return [(key, readable(value, unit_of(model, key), key)) for key, value in values.items()]
