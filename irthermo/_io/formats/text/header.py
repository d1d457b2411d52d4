"""What the lines above a frame of text say: its unit, its time, its size and the camera's settings."""

import re
from collections.abc import Sequence

from irthermo._core.degree_signs import with_degree_signs
from irthermo._core.unset import UNSET
from irthermo._io.formats.reader import printable
from irthermo._io.settings import known_unit, names_other_quantity
from irthermo._tables.text import is_number, split_cells, to_number
from irthermo._tables.timestamps import DAY, moment

FRAME_WORDS = "frame|bild|image|imagen|immagine|fotogramma|fotograma|quadro|trame|klatka|кадр|帧|フレーム"

_DEGREES = re.compile(
    r"(?:[°º˚]\s*|\b(?:deg(?:rees?)?|gra[a-z]{1,3})[ ._]*)([CF])(?![a-z]|(?<=\sF)[/#]?\d)"  # no lens: 25° F/1.0
    r"|(℃|celsius)|(℉|fahrenheit)",
    re.I,
)
_UNIT_KEY = re.compile(r"(temp\w*[ ._]?)?(units?|einheit|unités?|unidad(es)?|unità|eenheid|单位|単位)", re.I)
_IN_TITLE = re.compile(
    r"^[^=:]*?(?:temp|温度|темп|\bvalues|\bwerte|\bT\b)[^=:]*?(?:[(\[/]|\bin\b|\ben\b)\s*°?([CFK])\b(?![/\\])"
    r"|\b(kelvin)\b",
    re.I,
)
_MAP_TITLE = re.compile(
    r"(amplitude|phase|temperature? ?differen(ce|z)|ΔT)n?[ _-]*"
    r"(map|image|bild|([(\[/,]|in)\s*(m?K|°C?|deg\w*|rad)\s*([)\]]|$))|^\W*(lock-?in\W*)?(amplitude|phase)\W*$",
    re.I,
)
_KIND_KEY = r"(image|data|bild)?[ _]?(mode|type?|modus)"
_TIME_KEY = r"(params\.)?(rec\.?)?(time|zeit|uhrzeit|temps|heure)|timestamp"
_SECONDS = re.compile(r"([-\d.,]+)\s*(m?s)")
_NUMBERED = re.compile(rf"\W*(?:{FRAME_WORDS})[ _]*(?:number|index|nr|no)?[\s#:=.]*(\d{{1,9}})\W*(?:$|[(,;\t])", re.I)


class Header:
    def __init__(self, lines: Sequence[str], separator: str) -> None:
        self._lines, self._separator = [with_degree_signs(line.strip()[:500]) for line in lines], separator
        self.settings = dict(filter(None, (_setting(line, separator) for line in self._lines)))

    def value(self, pattern: str | re.Pattern[str]) -> str:
        """Return the value of the last setting with such a name."""
        values = [value for name, value in self.settings.items() if re.fullmatch(pattern, name.casefold())]
        return values[-1] if values else ""

    @property
    def other_quantity(self) -> str | None:
        """What the values are, if they are neither temperatures nor counts."""
        said = (self.value("content|inhalt|quantity"), self.value(_UNIT_KEY))
        titles = (self.value(_KIND_KEY), *(line.strip(',;"') for line in self._lines if "=" not in line))
        return next(filter(names_other_quantity, said), None) or next(filter(_MAP_TITLE.search, titles), None)

    @property
    def unit_text(self) -> str:
        """The unit as it is spelt in a setting, or in the title of a map."""
        titles = (match[5] for line in self._lines if (match := _MAP_TITLE.search(line)) and match[5])
        return self.value(_UNIT_KEY) or next(titles, "")

    @property
    def unit(self) -> str | None:
        # A line that names the unit outranks the degrees of a setting.
        if stated := self.value(_UNIT_KEY):
            if re.search(r"count|digit|\braw\b|\b(DL|DV|ADU)\b", stated, re.I):
                return "counts"
            if units := degrees_in(stated) or set(filter(None, map(known_unit, re.findall(r"\w+", stated)))):
                return units.pop() if len(units) == 1 else None
        titles = (match for line in self._lines if (match := _IN_TITLE.search(line)) and not re.search(r"\d\W*$", line))
        units = degrees_in("\n".join(self._lines)) | set(filter(None, (known_unit(m[1] or m[2]) for m in titles)))
        return units.pop() if len(units) == 1 else None

    @property
    def unit_is_hearsay(self) -> bool:
        """Whether only a setting, such as the room's temperature, gave the unit."""
        unitless = [re.sub(r"\d\W*(?:[°º˚]\s*[CF]|[℃℉]|deg ?[CF])", "", line) for line in self._lines]
        return self.unit is not None and Header(unitless, self._separator).unit is None

    @property
    def emissivity(self) -> float:
        return to_number(self.value(r".*(emiss?ivi|émissivi|emissionsgrad|epsilon)\w*"))

    @property
    def lock_in_frequency(self) -> float:
        """The frequency of a lock-in map [Hz], or ``UNSET``."""
        return to_number(self.value(r".*lock.?in.?frequen\w+(\W+hz\W?)?").removesuffix("Hz").strip())

    @property
    def number(self) -> float:
        return next((int(match[1]) for line in self._lines if (match := _NUMBERED.match(line))), UNSET)

    @property
    def time(self) -> float:
        """Return seconds on any clock, or ``UNSET``."""
        in_heading = (f"{value} {unit}" for unit in ("s", "ms") if (value := self.value(rf"({_TIME_KEY})\W+{unit}\W?")))
        text = self.value(_TIME_KEY) or next(in_heading, "")
        if elapsed := _SECONDS.fullmatch(text):
            return to_number(elapsed[1]) * (1e-3 if elapsed[2] == "ms" else 1)
        if day_of_year := re.fullmatch(r"(\d{1,3}):(\d\d?:\d\d:\d\d(?:[.,]\d+)?)", text):  # FLIR's
            return DAY * int(day_of_year[1]) + moment(day_of_year[2])
        return moment(text, self.value(r"(params\.)?(rec\.?)?(date|datum)"))

    @property
    def timer(self) -> float:
        """Return the timer's reading.

        IRBIS gives the time of day in whole seconds, and the milliseconds since the first frame beside it [s].
        """
        return 1e-3 * to_number(self.value("ms"))

    def rows_for(self, columns: int) -> int | None:
        """Return the height of a frame, if it is stated with this width."""
        if self.value("imagewidth") == str(columns) and re.fullmatch(r"[0-9]{1,5}", self.value("imageheight")):
            return int(self.value("imageheight"))
        sizes = (re.fullmatch(rf"{columns}[,;\s]+([0-9]{{1,5}})[,;\s]*", line) for line in self._lines)
        return next((int(size[1]) for size in sizes if size), None)


def degrees_in(text: str) -> set[str]:
    found = _DEGREES.findall(with_degree_signs(text))
    return {"degC" if letter.upper() == "C" or celsius else "degF" for letter, celsius, _ in found}


def _setting(line: str, separator: str) -> tuple[str, str] | None:
    """Return the name and value in ``name = value``, ``name: value``, or in two cells."""
    cells = [cell for cell in split_cells(line, separator) if cell] if separator != " " else [line]
    if len(cells) > 1 and cells[-2].endswith(":"):
        return printable(cells[-2].rstrip(": ")), printable(cells[-1])
    if match := re.fullmatch(r'[#"\s]*([^=:\d][^=:]*)[=:](.+)', line):
        return printable(match[1]), printable(match[2].strip(f' "{separator}'))
    return (printable(cells[0]), printable(cells[1])) if len(cells) == 2 and not is_number(cells[0]) else None
