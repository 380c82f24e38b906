"""Units as people and instruments write them, to the one spelling that is parsed. This needs no pint."""

import re
import unicodedata
from functools import lru_cache

_SYMBOLS = """Pa hPa kPa MPa mPa GPa bar mbar psi atm torr mmHg inHg mmH2O cmH2O inH2O K degC degF W kW MW mW
V kV mV uV µV A mA uA µA ohm kohm Mohm mohm Hz kHz J kJ MJ mJ Wh kWh N kN mN g kg mg lb m mm cm dm um µm ft
l ml ul µl L mL uL µL gal s ms us µs min h mol kmol mmol rpm ppm Btu cP Nl Nml ln mln % °""".split()  # noqa: SIM905
_WORDS = {
    "degC": "°c oc celsius °celsius centigrade degreec degreesc degcelsius degreecelsius degreescelsius gradc °с",
    "degF": "°f fahrenheit degreef degreesf degreefahrenheit degreesfahrenheit",
    "K": "kelvin kelvins °k degk", "V": "volt volts vdc vac vrms voltdc voltac voltsdc voltsac",
    "mV": "mvdc mvac millivolt millivolts", "mA": "madc milliamps", "W": "watt watts", "N": "newton newtons",
    "A": "amp amps ampere amperes adc aac arms ampdc ampac ampsdc ampsac", "ohm": "ohms ω", "kohm": "kω kohms",
    "Hz": "hertz", "Pa": "pascal pascals", "bar": "bars", "psi": "psid", "s": "sec secs second seconds sek",
    "ms": "msec msecs millisecond milliseconds", "us": "usec microseconds", "min": "mins minute minutes",
    "h": "hr hrs hour hours", "g": "gram grams", "l": "liter liters litre litres ltr", "lb": "lbs lbm",
    "%": "percent pct", "Nl": "nl", "inH2O": "inwc", "mmH2O": "mmwc mmws",
}  # fmt: skip
_WHOLE = {
    "lpm": "l/min", "lph": "l/h", "lps": "l/s", "mlpm": "ml/min", "gpm": "gal/min", "gph": "gal/h",
    "ccm": "cm3/min", "cc/min": "cm3/min", "w/mk": "W/mK", "kj/kgk": "kJ/kgK", "j/kgk": "J/kgK", "%rh": "%",
    "–": "-", "—": "-", "*c": "degC", "*f": "degF", "'c": "degC", "?c": "degC", "â°c": "degC",
}  # fmt: skip
_RUSSIAN = {
    "Па": "Pa", "кПа": "kPa", "МПа": "MPa", "бар": "bar", "Вт": "W", "кВт": "kW", "В": "V", "мВ": "mV",
    "А": "A", "мА": "mA", "Ом": "ohm", "К": "K", "г": "g", "кг": "kg", "с": "s", "мс": "ms", "мин": "min",
    "ч": "h", "м": "m", "мм": "mm", "см": "cm", "мкм": "um", "л": "l", "мл": "ml", "Дж": "J", "кДж": "kJ",
    "Гц": "Hz",
}  # fmt: skip
_AS_WRITTEN = {"mS", "uS", "µS", "mK", "nl", "nL", "Nm", "Pas", "mPas", "MΩ", "mΩ"}
"""Units that a change of case would turn into others."""

_DOUBTS = {
    "gr": "grams (g) or grains", "grs": "grams (g) or grains", "ton": "tonnes (t) or short tons",
    "tons": "tonnes (t) or short tons", "mil": "millimetres (mm) or thousandths of an inch",
    "MV": "millivolts (mV) or megavolts", "MA": "milliamperes (mA) or megaamperes",
    "c": "degC or a label", "f": "degF or a label",
}  # fmt: skip
_AS_RECORDED = {"gr": "grain", "grs": "grain", "ton": "short_ton", "tons": "short_ton"}
_AS_RECORDED |= {"MV": "megavolt", "MA": "megaampere"}

_BY_CASE: dict[str, list[str]] = {}
for _symbol in _SYMBOLS:
    if "L" not in _symbol:
        _BY_CASE.setdefault(_symbol.casefold(), []).append(_symbol)
_BY_WORD = {word.casefold(): symbol for symbol, words in _WORDS.items() for word in words.split()}

_ATOM = re.compile(r"(?i:(?:mm|cm|in)H2O)|°?[^\W\d_²³¹]+|[%°]")
_MARKED = re.compile(
    r"(m?bar|psi|[hkm]?pa|torr|(?:mm|cm|in)(?:hg|h2o))[ _,.-]*[(\[]?"
    r"(?:(g|gauge|gage|ga|rel|ü|изб)|(a|abs|absolute|абс))\.?[)\]]?",
    re.IGNORECASE,
)
_POWER = r"(?:\^?-?[1-3]|[²³]|⁻[¹²³])?"
_BETWEEN = re.compile(rf"(?:1/)?\(?@(?:{_POWER}(?:[ /*·.()-]{{1,3}}|(?<=[23²³]))@){{0,4}}{_POWER}\)?")
_PRESSURE = r"m?bar|psi|[hkM]?Pa|torr|(?:mm|cm|in)(?:Hg|H2O)"
PRESSURE_MARK = re.compile(rf"({_PRESSURE}) ?\(?(g|a|abs)\)?")


def plain_signs(text: str) -> str:
    """Replace one-character signs and full-width letters, such as ℃, ㎪ and （, but keep ² and µ."""
    if text.isascii():
        return text
    text = re.sub("[º˚∘⁰ᵒ](?= ?[CFKС])", "°", text)
    return "".join(c if c in "²³¹⁻µº" else unicodedata.normalize("NFKC", c) for c in text).replace("∕", "/")


def _choices(atom: str) -> list[str]:
    """What an atom may stand for. In `Mpa` the capital is meant; in `MPA` and `mpa` nobody can tell."""
    if atom in _SYMBOLS or atom in _AS_WRITTEN or atom in _DOUBTS:
        return [atom]
    if word := _RUSSIAN.get(atom) or _BY_WORD.get(atom.casefold()):
        return [word]
    choices = _BY_CASE.get(atom.casefold(), [atom])
    if len(choices) > 1 and not (atom.isupper() or atom.islower()):
        return [choice for choice in choices if choice[0] == atom[0]]
    return choices


def _mended(match: re.Match[str]) -> str:
    choices = _choices(match[0])
    siemens = match[0] == "S" and re.fullmatch("S/c?m", match.string)
    return choices[0] if len(choices) == 1 and not siemens else match[0]


@lru_cache(maxsize=4096)
def spelling(text: str) -> str:
    """Return a unit in its usual spelling. What is unknown or ambiguous stays as it is."""
    text = plain_signs(text).strip()
    if len(text) > 60 or "@" in text:
        return text
    joined = re.sub(r"[ ._]", "", text).casefold()
    if text in ("C", "F"):
        return f"deg{text}"
    if joined in _WHOLE:
        return _WHOLE[joined]
    if re.match(r"deg|°|grad|volt|amp|m?v ?[ad]c", text, re.IGNORECASE) and joined != "°":
        text = _BY_WORD.get(joined) or _BY_CASE.get(joined, [text])[0]
    text = _ATOM.sub(_mended, text)
    if marked := _MARKED.fullmatch(text):
        unit = _ATOM.sub(_mended, marked[1])
        return text if PRESSURE_MARK.fullmatch(text) and "(" in text else unit + ("g" if marked[2] else "a")
    return text


def doubt_about(text: str) -> str | None:
    """Return the things that a spelled unit may mean, if there are several."""
    marked = _MARKED.fullmatch(text)
    for atom in _ATOM.findall(marked[1] if marked else text):
        if meanings := _DOUBTS.get(atom) or (len(atom) > 1 and _DOUBTS.get(atom.lower())):
            return meanings
        if len(choices := _choices(atom)) > 1:
            return " or ".join(choices)
    return None


def as_recorded(text: str) -> str:
    """An ambiguous unit, spelt out as what it meant when rig files could have it, and so in their runs."""
    return _ATOM.sub(lambda atom: _AS_RECORDED.get(atom[0], atom[0]), text)


@lru_cache(maxsize=4096)
def is_usual(text: str) -> bool:
    """Tell a unit of the laboratory, even an ambiguous one, from other words. A lone letter needs its case."""
    unit = spelling(text)
    if len(text) == 1 and text.isascii() and unit not in (text, f"deg{text}"):
        return False
    if unit in ("-", "W/mK", "kJ/kgK", "J/kgK") or _MARKED.fullmatch(unit):
        return True

    def known(match: re.Match[str]) -> str:
        return "@" if match[0].casefold() in _BY_CASE or match[0] in ("gr", "deg", "mK") else "?"

    return len(unit) < 40 and "@" not in unit and bool(_BETWEEN.fullmatch(_ATOM.sub(known, unit)))
