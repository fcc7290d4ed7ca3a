"""The names of the months, in the languages that monitoring files come in."""

import re
import unicodedata
from functools import lru_cache

_LANGUAGES = """\
january february march april may june july august september october november december
januar februar märz april mai juni juli august september oktober november dezember
jänner feber maerz april mai juni juli august september oktober november dezember
januari februari maart april mei juni juli augustus september oktober november december
janvier février mars avril mai juin juillet août septembre octobre novembre décembre
enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre
janeiro fevereiro março abril maio junho julho agosto setembro outubro novembro dezembro
gener febrer març abril maig juny juliol agost setembre octubre novembre desembre
gennaio febbraio marzo aprile maggio giugno luglio agosto settembre ottobre novembre dicembre
januari februari marts april maj juni juli augusti september oktober november desember
januari februari maret april mei juni juli agustus september oktober nopember desember
tammikuu helmikuu maaliskuu huhtikuu toukokuu kesäkuu heinäkuu elokuu syyskuu lokakuu marraskuu joulukuu
styczeń luty marzec kwiecień maj czerwiec lipiec sierpień wrzesień październik listopad grudzień
leden únor březen duben květen červen červenec srpen září říjen listopad prosinec
január február március április május június július augusztus szeptember október november december
ianuarie februarie martie aprilie mai iunie iulie august septembrie octombrie noiembrie decembrie
ocak şubat mart nisan mayıs haziran temmuz ağustos eylül ekim kasım aralık
январь февраль март апрель май июнь июль август сентябрь октябрь ноябрь декабрь
января февраля марта апреля мая июня июля августа сентября октября ноября декабря
一月 二月 三月 四月 五月 六月 七月 八月 九月 十月 十一月 十二月"""


def _fold(word: str) -> str:
    return re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", word.casefold())).replace("ı", "i").strip(" .")


def _spellings() -> dict[str, int]:
    names = [(_fold(name), month) for line in _LANGUAGES.splitlines() for month, name in enumerate(line.split(), 1)]
    short: dict[str, set[int]] = {"mrt": {3}, "mrz": {3}, "setiembre": {9}}
    for name, month in names:
        for length in (3, 4, 5):
            short.setdefault(name[:length], set()).add(month)
    # Finnish November begins as March does elsewhere.
    return {name: min(months) for name, months in short.items() if len(months) == 1} | {"mar": 3} | dict(names)


_MONTHS = _spellings()


@lru_cache(maxsize=4096)
def month_number(word: str) -> int | None:
    """The month that a name or its abbreviation stands for, from 1; None for any other text."""
    word = _fold(word[:20])
    if numbered := re.fullmatch(r"(0?[1-9]|1[0-2]) ?(?:月份?|" + _fold("월") + ")", word):
        return int(numbered[1])
    return _MONTHS.get(word)
