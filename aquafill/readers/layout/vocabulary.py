"""The words by which headers announce what their columns hold."""

import re
import unicodedata
from enum import StrEnum
from functools import lru_cache

from aquafill.catalogue.parameters import is_known_parameter
from aquafill.catalogue.units import parse_unit


class Role(StrEnum):
    """What a column says about the readings of its row."""

    STATION = "station"
    DATE = "date"  # with or without a time of day
    CLOCK = "time of day"
    YEAR = "year"
    MONTH = "month"
    DAY = "day"
    HOUR = "hour"
    MINUTE = "minute"
    HALF_DAY = "AM or PM"
    ZONE = "time zone"
    DEPTH = "sampling depth"
    DEPTH_UNIT = "depth unit"
    PARAMETER = "parameter"
    UNIT = "unit"
    VALUE = "value"
    FLAG = "flag"
    REJECTED = "rejected or not"
    DETECTED = "detected or not"
    UNDETECTED = "non-detect or not"
    LIMIT = "detection limit"
    LIMIT_UNIT = "limit unit"
    LIMIT_KIND = "kind of limit"
    FRACTION = "part of the parameter's name"
    SERIES = "tells series apart"  # joins the parameter's name where its rows would share a series and time
    MEDIUM = "medium"
    METHOD = "method"
    SAMPLE = "sample"
    SAMPLE_TYPE = "sample type"


def _joined(firsts: str, seconds: str) -> str:
    return " ".join(first.strip("-") + second.strip("-") for second in seconds.split() for first in firsts.split())


_SAMPLED = "sample sampling collection collected activitystart activity observation measurement visit - start utc local"
_PLACES = "station site monitoringlocation monitoringstation monitoringsite monitoringpoint samplingpoint samplepoint \
samplingsite samplesite samplingstation samplelocation samplinglocation location stn sta loc"

# Within a role, an earlier word is the better choice. A dash stands for no word.
_WORDS = {
    Role.STATION: f"{_joined(_PLACES, '- id code identifier no number num nr ref name')} shortstationname \
longstationname sysloccode wellid mp meetpunt meetpuntcode meetobjectcode locatie messstelle messstellennr standort \
codestation estacion estacao stazione sitio stasjon станция \
站点 站點 站位 站名 测站 測站 监测站 監測站 监测点 監測點 站点名称 測站名稱 断面 断面名称 点位 地点",
    Role.DATE: f"{_joined(_SAMPLED, 'datetime timestamp dateandtime')} datetimestamp datetimeutc timestamputc \
datetimelocal phenomenontime {_joined(_SAMPLED, 'date dates dt')} datesampled datecollected dateofsampling \
dateofsample sampled sampledat sampledon collected observedat measuredat ts datum datumtijd monsterdatum \
zeitstempel dateprelevement dateheure fecha fechahora data dato дата \
日期 采样日期 採樣日期 监测日期 監測日期 日期时间 日時",
    Role.CLOCK: f"{_joined(_SAMPLED, 'time tm')} timeofday timesampled timecollected timeutc timelocal tijd tijdstip \
zeit uhrzeit heure hora ora время 时间 時間 采样时间 採樣時間 监测时间 監測時間 時刻",
    Role.YEAR: "year yr yyyy jaar jahr annee ano 年",
    Role.MONTH: "month mon yearmonth maand monat mois mes 月",
    Role.DAY: "day dd dag tag jour dia 日",
    Role.HOUR: "hour hr hh",
    Role.MINUTE: "minute",
    Role.ZONE: "timezone tz tzcd timezonecode utcoffset tijdzone zeitzone",
    Role.DEPTH: f"{_joined('sample sampling collection activity', 'depth')} depthofsample depthcategory depthcode \
depthlayer relativedepth depth layer diepte tiefe profondeur profundidad 深度 采样深度 水层 水層 水深",
    Role.DEPTH_UNIT: _joined("depth sampledepth", "unit units uom"),
    Role.PARAMETER: f"{_joined('parameter analyte characteristic determinand determinant variable', '- name label')} \
param paramname constituent chemicalname chemical substance compound indicator measurand observedproperty par \
parametre parametro stof kenngrosse parametercode parameterid paramcode parmcd analytecode variablecode \
параметр 参数 參數 项目 項目 指标 指標 监测项目 監測項目 測項",
    Role.UNIT: f"{_joined('- result value measure measurement parameter', 'unit units uom unitcode unitname')} \
unitofmeasure unitofmeasurement unitsofmeasure eenheid einheit unite unidad unidade unita 单位 單位 単位",
    Role.VALUE: "value result resultvalue resultmeasurevalue measuredvalue datavalue resultva reportedresult \
reportedvalue finalresult numericresult resultnumeric values results reading measurement concentration conc val waarde \
meetwaarde numeriekewaarde wert messwert valeur resultat valor resultado valore значение \
值 数值 數值 监测值 監測值 结果 結果",
    Role.FLAG: f"{_joined('- result value lab data quality qc qa qaqc qartod', 'flag flags qualifier qualifiers')} \
{_joined('qualifier quality qc qa remark flag resultqual', 'code cd')} qual qc qa qaqc quality qartod status \
resultstatus validity censoring censor cen sign operator resultsign prefix resultprefix symbol condition \
detectioncondition resultdetectioncondition resultcondition detectionconditiontext remark limietsymbool origin",
    Role.REJECTED: "rejected resultrejected isrejected reject invalid",
    Role.DETECTED: "detected detect detectflag isdetected",
    Role.UNDETECTED: "censored iscensored nondetect nondetected isnondetect nondetectflag notdetected belowlimit \
belowdetection belowdetectionlimit belowlod bdl nd",
    Role.LIMIT: "reportinglimit reportlimit rptlimit reportingdetectionlimit rl mrl lor detectionlimit \
detectionlimitvalue detlimit limit limitvalue limitofdetection methoddetectionlimit mdl lod dl quantitationlimit \
quantificationlimit loq pql detectiegrens rapportagegrens nachweisgrenze bestimmungsgrenze bg 检出限",
    Role.LIMIT_UNIT: _joined("limit detectionlimit reportinglimit rptlimit detlimit mdl rl dl lod loq", "unit units"),
    Role.FRACTION: "speciation methodspeciation fraction samplefraction resultsamplefraction fractionname \
totalordissolved totaldissolved td filtered fieldfiltered basis hoedanigheid statistic",
    Role.MEDIUM: "medium media matrix samplematrix samplemedium samplemedia matrixname matrixcode compartment",
    Role.METHOD: "method analyticalmethod analysismethod labmethod testmethod methodcode methodid methodname methode",
    Role.SAMPLE: f"{_joined('sample labsample', 'id code no number num nr name -')} labid replicate rep \
replicatenumber replicateno activityid 样本编号 樣本編號 样品编号 樣品編號",
    Role.SAMPLE_TYPE: "sampletype sampletypecode activitytype activitytypecode qctype qcsampletype samplepurpose type",
}
_ROLES = {word: (role, rank) for role, words in _WORDS.items() for rank, word in enumerate(words.split())}

# Headers that name the station where nothing better does.
PLACE_WORDS = ("well", "borehole", "point", "gauge", "gage", "buoy", "lake", "river", "stream", "waterbody", "place")
TIME_ROLES = (Role.DATE, Role.CLOCK, Role.YEAR, Role.MONTH, Role.DAY)

_BRACKETED = re.compile(r"\([^()]*\)|\[[^\[\]]*\]|[\s,_]+(?:gmt|utc)\s*[+-][\d:]+|[\s_][mdy]+[-/.][mdy]+[-/.][mdy]+$")
_WORD_BREAK = re.compile(r"(?<=[a-z])(?=[A-Z])|[\W_]+")
_NO_MEASUREMENT = {
    "a coordinate": r"(north|south)?(lat|latitude)( .*)?|(west|east)?(lon|long|lng|longitude)( (dd|deg|va|wgs).*)?"
    r"|.* (lat|latitude|lon|long|longitude)|.*\b(easting|northing|utm|gps|coord\w*|huc\d*)\b.*|[xy]|altitude|elevation",
    "a note": r".*(notes?|comments?|remarks?|description|weather|observer|operator|sampler|crew|analyst|agency)"
    r"|project|.* by|initials|staff|technician|lab|laboratory",
    "the instrument's own state": r".*(batt|wiper|cable ?p(ow|w)|fault ?code|firmware|panel ?temp|supply ?volt).*"
    r"|.*\b(bat|vbat|ptemp|rssi)\b.*|(external |internal )?(voltage|volts?)",
    "a counter or label": r"|.*\b(id|uid|no|nr|num|number|code|serial|index|record|recno|row|objectid|fid)"
    r"|unnamed \d+|scan|sn|seq|sequence|cast|cruise|visit|trip|batch|zone|region|index level \d+|.* qc tests",
    "part of a date": r"(water )?(year|month|day|week|season|quarter)|doy|julian( day)?|day of year|elapsed.*"
    r"|.*\b(date|time|timestamp|seconds)\b.*",
}
_NO_MEASUREMENT_PATTERNS = {why: re.compile(pattern) for why, pattern in _NO_MEASUREMENT.items()}
_LAST_BRACKET = re.compile(r"(.*?)[\s_,]*[(\[（]((?:[^()\[\]（）]|\([^()]*\))*)[)\]）]")
_NO_UNIT = re.compile(
    r"(?i:as .*|total|dissolved|diss|tot|(un)?filtered|field|lab|surface|middle|bottom|top|mean|avg|m(in|ax)(imum)?"
    r"|raw|calc(ulated)?|air|water|free|reactive|soluble|suspended|particulate|(un)?corrected)"
    r"|[A-Z][A-Z\d+-]*|[A-Z][a-z]?|\d[\d.]* ?\w*|[^/%°]+ [^/%°]+"
)
_SHORT_UNITS = re.compile(r"temp.*\b[cfk]|(depth|dep|level|stage|height|position|secchi).*\b(m|in)", re.IGNORECASE)


@lru_cache(maxsize=16_384)
def header_key(name: str) -> str:
    """A header without letter case, accents, punctuation, or anything in brackets."""
    folded = unicodedata.normalize("NFKD", name[:200]).casefold()
    return re.sub(r"[\W_]+", "", _BRACKETED.sub("", folded) or folded)


@lru_cache(maxsize=16_384)
def named_role(name: str) -> tuple[Role, int] | None:
    """The role that a header announces, and its rank among the words for that role."""
    return _ROLES.get(header_key(name)) or _ROLES.get(
        header_key(re.sub(r"(?i)[\s_](m|ft|cm|feet|met[er]+s)$", "", name))
    )


def speaks_of_time(name: str) -> bool:
    """Whether a header may be that of a date or time."""
    role = named_role(name)
    return role[0] in TIME_ROLES if role else bool(re.search("date|time|datum|fecha", header_key(name)))


@lru_cache(maxsize=16_384)
def why_no_measurement(name: str) -> str | None:
    """What a column is, if its header shows that it is no water parameter."""
    parameter, unit = split_unit(name)
    known = parse_unit(unit)
    if (known and known.is_amount) or is_known_parameter(parameter):
        return None
    words = " ".join(_WORD_BREAK.sub(" ", _BRACKETED.sub("", parameter[:200])).lower().split())
    return next((why for why, pattern in _NO_MEASUREMENT_PATTERNS.items() if pattern.fullmatch(words)), None)


@lru_cache(maxsize=16_384)
def split_unit(name: str) -> tuple[str, str | None]:
    """The parameter and the unit in a header such as "Silica (as SiO₂) (mg/L)", "Temp, °C" or "ODO % sat"."""
    if len(name) > 300:
        return name, None
    if (match := _LAST_BRACKET.fullmatch(name)) and match[1]:
        inside = match[2].strip()
        if parse_unit(inside) or not _NO_UNIT.fullmatch(inside):
            return match[1], inside or None
    for gap in re.finditer(r",\s*|\s+(?:in\s+)?", name):
        parameter, rest = name[: gap.start()], name[gap.end() :]
        unit = parse_unit(rest)
        unclear = rest.isascii() and rest.isalpha() and len(rest) < 3 and rest.lower() not in {"mv", "ft", "cm", "mm"}
        if parameter and unit and (not unclear or _SHORT_UNITS.search(name)) and not rest.lower().startswith("sat"):
            return parameter, rest
    return name, None
