"""The words that headers, point names and file names are made of, without case or accents."""

import re
import unicodedata
from functools import lru_cache


def _set(words: str) -> frozenset[str]:
    return frozenset(words.split())


TIME = _set(
    "time timestamp datetime date ts stamp changed updated epoch unix unixtime seconds elapsed "
    "zeit zeitstempel zeitpunkt datum uhrzeit heure horodatage fecha hora ora tid tijd dato"
)
LABEL = _set(
    "entity name point sensor room zone variable quantity tag metric measurement field parameter "
    "object item device location series signal channel topic type unit units uom key area space "
    "raum einheit messgrosse datenpunkt"
)
STATUS = _set("status quality reliability fault")
BAD_STATUS = _set("bad fault faulty down stale error invalid offline disabled unreliable failed")
TEMPERATURE = _set(
    "temperature temperatures temp temps tmp temperatur temperaturen temperatura temperatuur "
    "raumtemperatur raumtemp isttemperatur znt zt zat tair troom tin tint tzone lampotila"
)
OUTDOOR = _set(
    "outdoor outdoors outside exterior external ext weather oat oa tout tamb toutdoor meteo aussen "
    "aussentemperatur aussentemp exterieur exterieure esterna buiten buitentemperatuur ute ude"
)
AMBIENT = _set("ambient amb")
"""The air around a building, or around a thermostat."""
OUTDOOR_IF_ALONE = AMBIENT | _set("out text")
INDOOR = _set("indoor inside in int tin tint troom tzone room zone zn znt zt zat space")
POWER = _set(
    "power powers watt watts leistung heizleistung puissance potencia potenza vermogen effekt"
)
HEATER = _set(
    "heat heater heaters heating htg radiator heizung heizkorper chauffage calefaccion command "
    "output demand hvac hea reheat rht baseboard furnace"
)
LETTERS = {"t": "temperature", "p": "power", "q": "power", "u": "power"}
"""What a letter stands for, if no unknown word is beside it."""
SYMBOLS = {
    symbol: tuple(quantities.split())
    for symbols, quantities in {
        "ti yti": "temperature",
        "ta": "outdoor temperature",  # Ambient, or air.
        "te to": "outdoor",  # Te is external, or the envelope.
        "ph qh qi phih": "power",
    }.items()
    for symbol in symbols.split()
}
"""The symbols of grey-box models, with the quantities that each may stand for."""
RUN_TIME = _set("runtime runtimes laufzeit betriebsstunden")
STAGE = _set("stage stg aux auxiliary emergency backup supplemental comp compressor")
ENERGY = _set("energy energie energia consumption verbrauch meter zahler zahlerstand")
VALVE = _set(
    "valve valves vlv ventil ventilstellung vanne valvula valvola klep duty relay hwv rhv vpos hpos"
)
OUTPUT = _set("o cmd")  # How a building management system names the signal to a valve, as in HTG-O.
COOLING = _set("cooling cool cooler clg chiller kuhlung kuhlleistung")
OTHER = _set(
    "setpoint setpoints set sp stpt setpt spt target desired soll sollwert solltemperatur consigne "
    "consigna humidity hum humid rh feuchte luftfeuchte luftfeuchtigkeit humidite humedad co2 ppm "
    "voc tvoc pm pressure hpa pa battery batt voltage volt rssi lqi linkquality signal lux "
    "illuminance light lights lighting occupancy occ occupied motion pir presence window door "
    "contact dew dewpoint wet wetbulb feels apparent forecast wind windspeed rain solar solrad "
    "radiation irradiance supply return discharge flow water vorlauf rucklauf fridge freezer oven "
    "dishwasher kettle tv cpu damper dpos blinds fan mode status fault alarm flags quality offset "
    "calibration min max minimum maximum limit factor reactive cost price index radiant surface "
    "brightness plug people equipment windows infiltration gain loss latent predicted hsp csp "
    "totalled blower humidifier dehumidifier ventilator dhw defrost soil"
)
DUCT = _set("da dat zdat sa sat ra rat ma mat ea hws hwr hwst hwrt chws chwr chwst chwrt lat")
"""Air and water on their way, whose temperature is not a room's."""
SECOND_BEST = _set("thermostat total hourly mean ideal baseboard")
"""Of two columns that are otherwise as sure, the one without such a word is read."""
ROOM = _set("room rooms rm zone zn raum space")
FILLER = (ROOM | STAGE) | _set(
    "sensor sensors climate number switch value values val state reading present current actual "
    "measured mean avg average air indoor inside local position pos opening open level total "
    "cumulative applied rate dry bulb drybulb in of the data log logs export trend history df csv "
    "timestep hourly wert ist istwert messwert valeur valor column thermostat int ctrl "
    "system sensible ideal loads environment site run time el elec th"
)
KNOWN = FILLER.union(
    *(TEMPERATURE, OUTDOOR, OUTDOOR_IF_ALONE, LETTERS, RUN_TIME),
    *(POWER, HEATER, ENERGY, VALVE, OUTPUT, COOLING),
)

UNITS = {
    word: unit
    for unit, words in {
        "C": "c degc celsius centigrade",
        "F": "f degf fahrenheit",
        "K": "k degk kelvin",
        "W": "w watt watts",
        "kW": "kw kilowatt kilowatts",
        "MW": "mw",
        "Btu/h": "btuh",
        "kBtu/h": "kbtuh mbh",
        "Wh": "wh",
        "kWh": "kwh",
        "MWh": "mwh",
        "J": "j joule joules",
        "kJ": "kj",
        "MJ": "mj",
        "GJ": "gj",
        "Btu": "btu",
        "kBtu": "kbtu",
        "therm": "therm therms",
        "percent": "percent pct perc prozent",
    }.items()
    for word in words.split()
}
TIME_UNITS = {
    word: spellings.split()[0]
    for spellings in (
        "ms msec millis milliseconds",
        "s sec secs seconds sekunden",
        "min mins minutes minuten",
        "h hr hrs hours stunden",
        "d days tage",
    )
    for word in spellings.split()
}
ELAPSED = _set("t day hour minute second").union(TIME_UNITS)
"""What a column of times since a start is called, apart from `TIME`."""
FOREIGN = "foreignunit"
"""Stands for a unit that is stated and is none of ours, such as amperes or litres a second."""

_REWRITES = [
    (re.compile(pattern), replacement)
    for pattern, replacement in (
        (r"(?i)\] ?\((?:TimeStep|Each Call|Detailed)\)", "]"),
        (r"(?i)\] ?\((?:Daily|Monthly|RunPeriod|Annual)\)", "] totalled "),
        (r"(?i)(?:Â?[°º˚]|\ufffd|(?<![a-z])deg(?:rees?)?)[ _-]*([cfk])(?![a-z])", r" deg\1 "),
        (r"[\[(]([CFK])[\])]", r" deg\1 "),
        (r"[\[(]W[\])]", " watt "),
        (r"[\[(]J[\])]", " joule "),
        (
            r"(?i)[\[(](?:m?A|k?VA?|m[3³]|l|gal|kg|gpm|cfm|bar|psi|tons?)(?:/\w+)?[\])]",
            f" {FOREIGN} ",
        ),
        (r"(?<![A-Za-z])mW(h?)(?![a-z])", r" milliwatt\1 "),
        (r"(?i)(?<![a-z])(?:(k) ?|(m))?w[ ·-]?(?:(h)r?)?(?![a-z])", r" \1\2w\3 "),
        (r"(?i)(k?btu) ?/ ?hr?", r" \1h "),
        (r"(?i)w ?/ ?m[2²]", " irradiance "),
        (r"(?i)^(?:air.)?(?:t|temp|temperature)[ _]?2 ?m(?![a-z])", " outdoor temperature "),
        (r"(?i)heat[ _-]?pump|fan[ _-]?heater", " heater "),
        (r"(?i)(?<![a-z])a/?c(?=[ _-]*run)", " cooling "),
        (r"(?i)(?<![a-z])on[ _-]?time(?![a-z])", " runtime "),
        (r"%", " percent "),
        (r"\([^()]*S/N[^()]*\)", " "),
    )
]
_UNIT_CASE = re.compile(r"(?<![A-Za-z])(?:k(?:Wh?|J|Btuh?)|deg[CFK])(?![a-z])")
_CAMEL = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})")


@lru_cache(maxsize=4096)
def split(text: str) -> tuple[str, ...]:
    """Return the words and numbers of a name: `KücheTemp2 [°F]` is kuche, temp, 2, degf."""
    text = text[:500].replace("℃", "°C").replace("℉", "°F")
    for pattern, replacement in _REWRITES:
        text = pattern.sub(replacement, text)
    text = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    text = _CAMEL.sub(" ", _UNIT_CASE.sub(lambda unit: unit[0].lower(), text)).casefold()
    words = re.findall(r"co2(?!\d)|[^\W\d_]+|\d+", text)
    return tuple(word.lstrip("0") or "0" for word in words)


def unit_in(words: tuple[str, ...]) -> str | None:
    """Return the unit that `words` state. A lone letter or a time counts only at the end."""
    for place, word in reversed(list(enumerate(words))):
        if word in UNITS and (len(word) > 1 or place == len(words) - 1):
            return UNITS[word]
    timed = words and not (TEMPERATURE | POWER | ENERGY | VALVE).intersection(words)
    unit = TIME_UNITS.get(words[-1]) if timed else None
    return unit if unit in ("s", "min", "h") else None
