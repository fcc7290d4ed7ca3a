"""The words of headers, in many languages. They are hints: what a column holds has the last word."""

from typing import Literal


def _joined(firsts: str, seconds: str) -> str:
    return " ".join(first.strip("-") + second.strip("-") for second in seconds.split() for first in firsts.split())


_SAMPLED = "sample sampling collection collected activitystart activity observation measurement visit - start utc local"
_PLACES = "station site monitoringlocation monitoringstation monitoringsite monitoringpoint samplingpoint samplepoint \
samplingsite samplesite samplingstation samplelocation samplinglocation location stn sta loc"

# Whole headers, by the name of their role. An earlier word is the better choice. A dash stands for no word.
NAMES = {
    "STATION": f"{_joined(_PLACES, '- id code identifier no number num nr ref name')} shortstationname \
longstationname sysloccode wellid mp meetpunt meetpuntcode meetobjectcode locatie messstelle messstellennr standort \
codestation estacion estacao stazione sitio stasjon станция \
站点 站點 站位 站名 测站 測站 监测站 監測站 监测点 監測點 站点名称 測站名稱 断面 断面名称 点位 地点 측정소명 สถานี",
    "DATE": f"{_joined(_SAMPLED, 'datetime timestamp dateandtime')} datetimestamp datetimeutc timestamputc \
datetimelocal phenomenontime {_joined(_SAMPLED, 'date dates dt')} datesampled datecollected dateofsampling \
dateofsample sampled sampledat sampledon collected observedat measuredat ts datum datumtijd monsterdatum \
zeitstempel dateprelevement dateheure fecha fechahora data dato дата \
日期 采样日期 採樣日期 监测日期 監測日期 日期时间 日時 年月日 年月 採水日 調査日 \
วันที่ 년월일 날짜 일자 일시 측정일 측정일시 조사일자 \
pvm päivämäärä tarih tanggal ngày kuupäev ημερομηνία",
    "CLOCK": f"{_joined(_SAMPLED, 'time tm')} timeofday timesampled timecollected timeutc timelocal tijd tijdstip \
zeit uhrzeit heure hora ora время 时间 時間 采样时间 採樣時間 监测时间 監測時間 時刻 시간 시각 horario klockslag klo \
godzina saat hhmm เวลา",
    "YEAR": "year yr yyyy jaar jahr annee ano anio anno år vuosi rok yıl tahun год 年 年份 년 연도 년도 \
ปีค.ศ. ปีพ.ศ. ปี năm",
    "MONTH": "month mon yearmonth maand monat mois mes mese månad måned kuukausi miesiąc měsíc bulan месяц 月 月份 월 \
เดือน tháng",
    "DAY": "day dd dag tag jour dia giorno päivä dzień день 日 일 วัน",
    "HOUR": "hour hr hh stunde uur час 时 時",
    "MINUTE": "minute minuto minuut",
    "ZONE": "timezone tz tzcd timezonecode utcoffset tijdzone zeitzone fuseauhoraire zonahoraria",
    "DEPTH": f"{_joined('sample sampling collection activity', 'depth')} depthofsample depthcategory depthcode \
depthlayer relativedepth depth layer diepte tiefe profondeur profundidad 深度 采样深度 水层 水層 水深 profundidade \
profondita djup provdjup dyp dybde syvyys głębokość hloubka derinlik kedalaman глубина 採水水深 採樣深度 수심 \
entnahmetiefe messtiefe горизонт 採取水深 näytesyvyys",
    "DEPTH_UNIT": _joined("depth sampledepth", "unit units uom"),
    "PARAMETER": f"{_joined('parameter analyte characteristic determinand determinant variable', '- name label')} \
param paramname constituent chemicalname chemical substance compound indicator measurand observedproperty property par \
parametre parametro stof kenngrosse parametercode parameterid paramcode parmcd analytecode variablecode \
параметр 参数 參數 项目 項目 指标 指標 监测项目 監測項目 測項 parametr показатель 항목 \
parameterdescription parameterdesc",
    "UNIT": f"{_joined('- result value measure measurement parameter', 'unit units uom unitcode unitname')} \
unitofmeasure unitofmeasurement unitsofmeasure eenheid einheit unite unidad unidade unita 单位 單位 単位 unites \
unidades enhet enhed yksikkö jednostka jednotka birim satuan 단위",
    "VALUE": "value result resultvalue resultmeasurevalue measuredvalue datavalue resultva reportedresult \
reportedvalue finalresult numericresult resultnumeric values results reading measurement concentration conc val waarde \
meetwaarde numeriekewaarde wert messwert valeur resultat valor resultado valore значение \
值 数值 數值 监测值 監測值 结果 結果 ergebnis resultaat risultato värde mätvärde verdi værdi tulos wynik wartość \
hodnota результат 測定値 측정값",
    "FLAG": f"{_joined('- result value lab data quality qc qa qaqc qartod', 'flag flags qualifier qualifiers')} \
{_joined('qualifier quality qc qa remark flag resultqual', 'code cd')} qual qc qa qf flg qaqc quality qartod status \
finalqf resultstatus validity censoring censor cen sign operator resultsign prefix resultprefix symbol condition \
valuemodifier valuemodifiercode modifier resultmodifier detectioncondition \
resultdetectioncondition resultcondition detectionconditiontext remark limietsymbool origin",
    "REJECTED": "rejected resultrejected isrejected reject invalid",
    "DETECTED": "detected detect detectflag isdetected",
    "UNDETECTED": "censored iscensored nondetect nondetected isnondetect nondetectflag notdetected belowlimit \
belowdetection belowdetectionlimit belowlod bdl nd",
    "LIMIT": "reportinglimit reportlimit rptlimit reportingdetectionlimit rl mrl lor detectionlimit \
detectionlimitvalue detlimit limit limitvalue limitofdetection methoddetectionlimit mdl lod dl quantitationlimit \
quantificationlimit loq pql detectiegrens rapportagegrens nachweisgrenze bestimmungsgrenze bg 检出限",
    "LIMIT_UNIT": _joined("limit detectionlimit reportinglimit rptlimit detlimit mdl rl dl lod loq", "unit units"),
    "FRACTION": "speciation methodspeciation fraction samplefraction resultsamplefraction fractionname \
totalordissolved totaldissolved td filtered fieldfiltered basis hoedanigheid statistic calculatedmethod",
    "MEDIUM": "medium media matrix samplematrix samplemedium samplemedia matrixname matrixcode compartment",
    "METHOD": "method analyticalmethod analysismethod labmethod testmethod methodcode methodid methodname methode \
metodo metod metode",
    "SAMPLE": f"{_joined('sample labsample', 'id code no number num nr name -')} labid replicate rep \
replicatenumber replicateno activityid 样本编号 樣本編號 样品编号 樣品編號",
    "SAMPLE_TYPE": "sampletype sampletypecode activitytype activitytypecode qctype qcsampletype samplepurpose \
typeofsample type",
}

Hint = Literal[
    "station", "water body", "owner", "label", "about", "time", "other event", "year", "month", "day", "day of year",
    "zone", "depth", "upper", "lower", "not sampling depth", "parameter", "value", "unit", "limit", "flag", "spread",
    "sample", "client", "replicate", "method", "kind", "sensor", "series", "size",
    "below", "detected", "rejected", "occasion", "standard", "spot", "direction", "accepted",
]  # fmt: skip

# Parts of headers, as regular expressions over `header_words`.
HINTS: dict[Hint, str] = {
    "station": r"\bstat (?:id|no|name)\b"
    r"|^(?:tank|mesocosm|aquarium|raceway)(?: id| no| number| name)?$"
    r"|stati?on(?!ar)|(?<!compo)(?<!para)site"
    r"|\b(?:stn|sta|loc|well|bore|borehole|(?<!dew )(?<!set )(?<!time )point|ga[u]?ge|buoy|spot"
    r"|(?<!decimal )place)"
    r"(?:s|id|code|no|nbr|num|name)?\b|(?<!al)locat"
    r"|local(?!\w* (?:time|date))|lokal|estaci|estaca|stazion|stasjon|stacj|stanic"
    r"|stanow|stasiun|istasyon|\bstatie|\bsitio|\bp[ou]nt[os]?\b|(?<!tau)(?<!zeit)(?<!tids)punkt|meetp"
    r"|messst|messp|probe\w*stelle|standort|\blugar"
    r"|\blieu|\bpozo|\bpoco|paik[ka]|asema|provplats|\bplats|(?:prøve|male)sted\b|\bsted|allomas|lokasi|станц"
    r"|\btitik\b"
    r"|пункт|створ|\bпост"
    r"|σταθμ|站|断面|斷面|点位|地点|地點|測点|测点|측정소|지점|정점",
    "water body": r"lake|river|stream(?! ?flow)|creek|water ?(?:body|shed|course|way)|catchment|basin|reservoir|pond"
    r"|estuary|\bbay\b|lagoon|\b(?:rio|lago|lac|see|meer|sjo|elv|fluss|fiume|bacia|cuenca|bassin|embalse|riviere)\b"
    r"|cours d eau|gewasser|waterlichaam|corpo|cuerpo|vattendrag|vassdrag|jarvi|rzeka|jezioro|река|озеро"
    r"|водоем|河|湖|水体|水域"
    r"|流域|하천|시설명|施設名|facility(?: name| id)?$|\bplant name"
    r"|village|\btown\b|\bcity\b|municip|beach|\b(?:playa|praia|plage|spiaggia)\b",
    "owner": r"agenc|organi[sz]a|\borg\b|owner$|^(?:data )?source$|provider"
    r"|network|authority|country|operator|betreiber|beheerder",
    "label": r"\b(?:id|uid|code|codigo|codice|cod|kod|kode|no|nr|num|number|name|nom|nome|nombre|naam"
    r"|namn|navn|nazwa|nimi"
    r"|label|identifier)\b|[a-z]{3}id$|名称|名稱|编号|編號|番号",
    "about": r"type|tipo|\btyp\b|desc|note|comment|visit|class|categ|status|order|purpose|\b(?:lat|lon)"
    r"|elev|area|count\b"
    r"|情况|状态|狀態|类别|類別|estado|etat",
    "time": r"(?<!vali)date|(?<![cs]en)time|datum|fecha|\bdata\b|\bdato\b|tijd|zeit|heure|\bhora|\btid\b"
    r"|tidspunkt|aika|czas|дата|время"
    r"|日期|时间|時間|日時|時刻|月日|년 월 일|일자|일시",
    "other event": r"anal[yi]|\bend|end(?:\b|date|time)|\bfin\b|eind|receiv|recep|eingang|updat|modif|prep|report|creat"
    r"|rapport|bericht|informe|enter|load|extract|chang|fract|elaps|zone|durat|sunrise|sunset|tide|publi"
    r"|print|issue|calib|instal",
    "year": r"year|\btahun\b|\byr\b|jahr|jaar|annee|\bano\b|\banno\b",
    "month": r"month|monat|maand|\bbulan\b|\bmois\b|\bmes\b",
    "day": r"\bday\b|\btag\b|\bdag\b|\bjour\b|\bdia\b",
    "day of year": r"\b(?:doy|jday|yday|jd|day ?num\w*|day no|ordinal)\b|julian|day ?of ?(?:the )?year|year ?day",
    "zone": r"zon[ea]|\btz|utc|gmt|fuseau|fuso|时区",
    "depth": r"depth|^z$|\bdep[hl]?\d*(?: \w{1,6})?$|diepte|tiefe|profond|profund|\bprof\b|djup|\bdyp|dybde|syvyys"
    r"|gł?ebok|hloub|глубин|深"
    r"|수심|(?:boven|onder)kant monster",
    "upper": r"upper|\btop|\bfrom\b|start|\bmin|begin|\bvon\b|ober|boven|ovre|\byla|\bsup|(?<!\d)1$",
    "lower": r"lower|bottom|\bto\b|\bend|\bmax|\bbis\b|unter|onder|nedre|\bala|\binf|(?<!\d)2$",
    "not sampling depth": r"secchi|sicht|sikt|nako|total|\btot\b|water|bottom|\bmax|station|site|well|lake|snow|ice"
    r"|precip|rain|flow|sediment|photic|mix|thermoc|\bto\b|screen|sound|unit|mean|aver|channel|stream"
    r"|river|ref|datum|accura",
    "parameter": r"param|analy[ts]e?\b|analit|determin|variab|variav|characteris|constitu|substan|sustanc|compound"
    r"|compo[sn]|stoff?\b|grootheid|(?:mess|kenn)gro|indica|pollut|contamin|\btest\b|ensa[iy]o|\bitem|suure|\bamne"
    r"|ukazatel|wskaznik|показат|веществ|项目|項目|指标|因子|항목",
    "value": r"result|^data$|\bval(?!id)|value|conc|wert|waarde|ergebnis|risultat|varde|verdi|vaerdi"
    r"|værdi|\barvo|tulos|wynik"
    r"|hodnot|reading|amount|medi[cd]|mesure|misura|gehalt|teneur"
    r"|nilai|\bhasil\b|значен|результ|值|値|结果|결과",
    "unit": r"\bunit|unid|\buom|einheit|eenheid|enhe[td]|yksik|jedno|\bед\b|единиц|单位|單位|単位|단위",
    "limit": r"\b(?:t?[msre]?dl|[mr]rl|rl|l?lo[dqr]|t?[pm]ql|l[dq][emr]?|nwg)\b"
    r"|(?:detec|dete|quanti|cuanti|report)\w* ?lim"
    r"|lim\w* (?:\w+ )?(?:detec|dete|quanti|cuanti|rileva|report)"
    r"|(?:nachweis|bestimmungs)gr|(?:dete[ck]|rapport)\w*gr[ae]ns"
    r"|检出限|下限",
    "flag": r"\balert\b|flag|lippu|(?<!e)qual(?!it)|censor|quality (?:code|level)|kwaliteitsoordeel",
    "below": r"below|less|\blt\b|under|no[nt] ?detect|undetect|\bnd\b|censor|\bbdl|inferi|\bmenor|kleiner",
    "detected": r"detect(?!ion lim)",
    "standard": r"guideline|criteri[ao]|grenzwert|threshold|\b(?:acute|chronic|objective)\b|\w standard$"
    r"|permit limit|^пдк|baku mutu|标准值|基準値",
    "spot": r"\b(?:pool|plot|transect|quad(?:rat)?|reach|habitat|tank|position|where|bank|side|department)\b|^unit$"
    r"|^area$|bairro|barrio|ortsteil|ad+res+e?\b|주소|地址|住所",
    "direction": r"wind|\bdir|aspect|current|flow|tide|facing|weather",
    "occasion": r"\b(?:storm|event|visit|cruise|campa(?:ign|gne|nh?a)|trip|survey|session|cast|time ?point)\b",
    "accepted": r"^(?:is |result |value )?(?:reportable|valid|usable)(?: result| value)?$",
    "rejected": r"reject|invalid|exclude",
    "spread": r"uncert|incert|unsicher|onzeker|error|precis|accura|\bs[de]\b|std|deviat|dilut|recover|\bn\b|count"
    r"|guide|standard|criteri|grenzwert|norm\b|limit|thresh|decimal places|sig\w* (?:fig|dig)",
    "sample": r"sampl|muestra|amostra|echant|campion|\bprobe|monster|\bprov|nayte|probk|vzor|проб|样|樣|試料|시료",
    "client": r"client|customer|\byour\b|field|name|descr|\bnom|bezeichn|omschr|kunde|^line \d",
    "replicate": r"\brep\b|repl[ie]|\bdup|repet|wiederhol|aliquot|bottle|\bvial|\brun\b|\bsplit|sub ?sample|parallel"
    r"|\b(?:bout|trial|tube)\b|batch|\blot\b|\bjob\b|parent",
    "method": r"m[ea]t?h?od|\blab(?!el)|techni|procedure|verfahren|menetelma|analys[ti]\b|метод|方法",
    "kind": r"statisti|\bstat c|vertical ?datum|\b(?:height|level|elevation|ref\w*) datum|^datum$"
    r"|fra[ck]+[tc]?i[oe]|fracao"
    r"|speciation|hoedanigheid|compartiment|matri[xzc]|\bspecies|\btaxon",
    "sensor": r"sensor|sonde|logger|serial|instrument|device|probe\b|channel|series",
    "series": r"(?:time ?series|\bts) ?(?:id|code|name)",
    "size": r"\barea|km2|\bha\b|hectare|acres|flache|superfici|oppervlak|elevation|\belev\b|altitud|distance|\bkm\b"
    r"|\bmile|volume|max\w* depth|mean depth|population|面积",
}

# Whole headers, as regular expressions over `header_words`, by what they show a column to be.
NO_MEASUREMENT = {
    "a coordinate": r"(north|south)?(lat|latitude)( .*)?|(west|east)?(lon|long|lng|longitude)( (dd|deg|va|wgs).*)?"
    r"|.* (lat|latitude|lon|long|longitude)( dd| deg\w*)?|.*\b(easting|northing|utm\w*|gps|coord\w*|huc\d*)\b.*|[xy]"
    r"|altitude( .*)?|elevation|elev|river (km|mile)|breite|(breiten|langen)grad|lange"
    r"|.*(latitud|longitud(?!inal)|koordinat|rechtswert|hochwert|ostwert|nordwert|[纬緯经經]度|широта|долгота).*|위도|경도"
    r"|enlem|boylam|(lintang|bujur)( .*)?|(kinh|vi) đo|(szerokosc|długosc) geo\w*|ละติจูด|ลองจิจูด"
    r"|[xy] (rd|wgs\w*|etrs\w*|l93|lambert\w*)|(point|geom\w*|pos) [xy]|altitud|(dec|dd)(lat|long?)"
    r"|(latit|longi)( .*)?",
    "a note": r".*(notes?|comments?|remarks?|description|weather|observer|collector|volunteer|technician"
    r"|operator|sampler|recorder|crew|analyst|agency)"
    r"|(total |volunteer )?(observers|volunteers|participants|hours|minutes)|mileage|miles( driven)?"
    r"|project|.* by|.*\b(company|contractor)( code| name| id)?|initials|staff|technician|lab|laboratory"
    r"|.*\b(first|last|user) name"
    r"|.*(bemerkung|opmerking|kommentar|comentario|commentaire|observac|osservazion|uwagi|примечан|备注|備註|備考|비고).*"
    r"|obs|notas?|remarques?|wetter|meteo|clima|天气|天候|probenehmer",
    "the instrument's own state": r".*(batt|wiper|cable ?p(ow|w)|fault ?code|firmware|panel ?temp"
    r"|[hvp]dop|number of sats|memory|supply ?volt).*"
    r"|.*\b(adc|bat|vbat|ptemp|rssi|bateria|tilt|heading|pitch|roll|yaw|vehicle|motor)\b.*"
    r"|(external |internal |input |system |main )?(voltage|volts?|power( watts)?)|v ?(in|cc|dd|sys|supply)|watt hours"
    r"|.*\b(supply|charg(e|er|ing)|system|input|logger|sensor|motor|pump|lamp|solar) (current|volt\w*|power)\b.*"
    r"|.*\b(internal|inside|enclosure|cabinet|housing|board|pcb|cpu|chip|modem) (temp\w*|humid\w*|rh)\b.*"
    r"|.*\b(altm|altimeter|desc(ent)? rate|dvl|waypoint|(depth|speed) goal|dist(ance)? to (next|track|target))\b.*"
    r"|next (speed|depth)"
    r"|.*\b(signal (strength|quality|level)|snr|uptime|fix quality|heap|spreading factor|watchdog|checksum)\b.*",
    "a check of the instrument": r".*\b(calibration|chk|qcs|std\d|(pre|post) (cal|ver|val|zero|std|check))\b.*",
    "a step of the analysis": r"(.* )?(vol(ume)? (filtered|extracted)|(filtered|filter|extract|sample"
    r"|titrant) vol(ume)?"
    r"|(filter|tare|crucible) (weight|mass|wt)|(large|small) wells|dilution factor)( .*)?|dilution",
    "a counter or label": r"|.*\b(id|identifier|uid|key|type|no|nr|nbr|num|number|code|serial"
    r"|index|record|recno|row|objectid|fid)"
    r"|.*\b(plz|postleitzahl|zip|zipcode|postcode|tele(phone|fon\w*)|phone)|team|grand total"
    r"|unnamed \d+|scan|sn|seq|sequence|cast|cruise|visit|trip|batch|zone|region|index level \d+|.* qc tests"
    r"|.*number of (participants|people|volunteers|samples|obs\w*)"
    r"|(.* )?(transect|plot|treatment|group|class|category)|tank|reach|route|rota|sheet|page|line|period[eo]?"
    r"|session|(.* )?event|campaign|campagne|campanh?a|round|survey"
    r"|(id|cod|codigo|codice|kod|numero|nummer)( .*)?|stt|s ?no|sl ?no|sr ?no|lp|lfd ?nr|no п п"
    r"|.*(nummer|序号|序號|编号|編號|番号|コード|코드|번호)"
    r"|(lake|site|station|stn|samp|sample|event|row|well|lab|week|cast|btl|bottle|visit|cruise)"
    r"(id|no|nr|nbr|num|code)",
    "part of a date": r"(water )?(year|month|day|week|season|quarter)|doy|julian( day)?|day ?of ?(year|week)"
    r"|(month|day|hour|doy) (sin|cos)|(sin|cos)( month| day| hour| doy)?"
    r"|weekday|utc( offset)?|elapsed.*|(?!.+ at (the )?time\b).*\b(date|time|timestamp|seconds)\b.*",
}
