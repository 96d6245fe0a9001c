"""The words for what goes on in a recording, in the languages that EEG is annotated in.

The patterns apply to text as `plain` gives it: lower case, without accents or punctuation.
"""

import re
import unicodedata


class Pattern:
    """Compiled on first use, since many files have no annotation.

    Every match holds one of `hint`, a short pattern that saves compiling a long one.
    """

    def __init__(self, pattern: str, hint: str = "") -> None:
        self._pattern, self._hint = pattern, hint

    def search(self, text: str) -> re.Match[str] | None:
        return re.search(self._hint, text) and re.search(self._pattern, text)

    def starts(self, text: str) -> list[int]:
        """Where each match begins."""
        if not re.search(self._hint, text):
            return []
        return [found.start() for found in re.finditer(self._pattern, text)]


def plain(text: str) -> str:
    """`restEO1` as `rest eo 1`, and `Yeux fermés` as `yeux fermes`."""
    letters = unicodedata.normalize("NFKD", text)
    bare = unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", letters))
    joints = r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})|(?<=[A-Za-z])(?=[0-9])|[\W_]+"
    return " ".join(re.sub(joints, " ", bare).casefold().split())


def _words(*patterns: str) -> Pattern:
    return Pattern(rf"\b(?:{'|'.join(patterns)})\b")


# For each language: the eyes, opening them, and closing them, as verbs, adjectives and nouns.
_EYES = {
    "English": ("eye(?:s|lids?)?", r"\w{0,2}open\w*", r"clos\w*|shut\w*"),
    "German": (
        r"augen?|\blid(?:er)?",
        r"auf(?:\w*mach\w*)?\b|(?:ge)?oe?ff\w*n\w*|offen",
        r"zu(?:\w*mach\w*)?\b|geschl\w*|schl(?:uss|ie)\w*",
    ),
    "French": ("yeux|paupieres", r"r?ouv[er]\w*", r"(?:re)?ferm\w*"),
    "Spanish": ("ojos|ocular|palpebral", r"abiert\w*|abr\w+|apert\w*", r"cerr\w*|cierr\w*"),
    "Italian": ("occhi|oculare", r"apert\w*|apr[ei]\w*", r"chiu\w*"),
    "Portuguese": ("olhos", r"abert\w*", r"fech\w*|oclus\w*"),
    "Dutch": ("ogen|oog", r"geopend", r"dicht|toe\b|gesloten|sluit\w*"),
    "Swedish": ("ogon(?:en)?", r"oppn\w*|oppen", r"slut(?:na|er|ning|it)|stang\w*"),
    "Danish and Norwegian": (
        r"\b[oø][jy](?:ne(?:ne)?|en?)",
        r"a?a[bp]n\w*|a[bp]en",
        r"luk\w*",
    ),
    "Polish": ("ocz[yu]", r"otw\w*", r"zam[ky]\w*"),
    "Czech": (r"\boci", r"otev\w*", r"zav[ri]\w*"),
    "Russian": ("глаза?", r"откр[ыо]\w*", r"закр[ыо]\w*"),
    "Finnish": (r"silm(?:at|ien|ansa|asi)", r"auki|ava[aut]\w*", r"kiinni|sul[kj]\w*"),
}
_BETWEEN = (
    "the|of|your|his|her|their|both|are|were|was|is|be|now|kept|held|remain(?:ed|s)?|stay(?:ed)?"
    "|should|to|wide|gently|again|des|les|vos|ses|sont|de|los|sus|estan|gli|degli|sono|dos|os"
    "|estao|die|der|sie|ihre|sind|wieder|van|zijn|uw|je|ar|er|sa|jsou|ovat"
)


def _eyes(column: int) -> str:
    eyes, state = ("|".join(row[each] for row in _EYES.values()) for each in (0, column))
    between = rf"(?: (?:{_BETWEEN}))* ?"
    return rf"(?:{eyes}){between}(?:{state})|(?:{state}){between}(?:{eyes})"


def _short(codes: str) -> str:
    return rf"\b(?:rest(?:ing)?(?:state)?|rs)?(?:{codes})(?:rest)?\b"


_OPEN = _eyes(1) + r"|[開开]眼|[睁睜][眼开開]|[目眼]を?開|개안|눈[을 ]*[뜨뜸뜬떠떴]"
_CLOSED = _eyes(2) + r"|\bblundar?\b|[閉闭][眼目]|[閉闭]上\w?眼|[目眼]を?閉|폐안|눈[을 ]*감"
_ANY_EYES = "|".join(row[0] for row in _EYES.values()) + "|blunda|[眼目睁睜안눈]"
EYES_OPEN_IN_FULL, EYES_CLOSED_IN_FULL = Pattern(_OPEN, _ANY_EYES), Pattern(_CLOSED, _ANY_EYES)
# After a number, "yo" is an age.
EYES_OPEN = Pattern(_OPEN + "|" + _short("e ?o|eyes? ?o|eyop|(?<![0-9] )yo|oy|oa|го|ог"))  # noqa: RUF001
EYES_CLOSED = Pattern(_CLOSED + "|^of$|" + _short("e ?c|eyes? ?c|eycl|yf|fy|oc|гз|зг"))
FIXATION = _words(
    r"fixat(?:e[ds]?|ing)|fixation (?:cross|point|dot|mark|target)",
    r"(?:look|star|gaz|focus)\w* (?:at|on) (?:\w+ ){0,3}(?:cross|dot|screen)",
)
BOTH_WAYS = _words(r"open\w* (?:and )?clos\w*|clos\w* (?:and )?open\w*|auf (?:und )?zu")

HYPERVENTILATION = _words(
    r"(?:post)?(?:hv|hvt|hpn|гв)",
    r"\w*(?:h[yi]per|iper) ?(?:ventil|wentyl|vent\b|pn[eo])\w*",
    r"over ?breath\w*|deep breath\w*|mehratmung|гипервент\w*|\w*(?:過呼吸|过度换气)\w*",
)
PHOTIC = _words(
    r"photic\w*|photo|foto|(?:ph|f)oto ?e?s[tz]\w*|ips|sli|(?:eli|ps)(?= [0-9]+ ?hz)|eli$",
    r"eli(?= inicio| fin)|fl[ai]ck?ker\w*|flacker\w*|lichtflits\w*|lumineuse|luminosa",
    r"фотостим\w*|рфс|flash\w*|strob\w*|\w*(?:光刺激|闪光)\w*",
)
# Nihon Kohden puts the first on every flash.
ONE_FLASH = Pattern(r"^(?:photo hv mark|(?:photic )?flash(?: [0-9]+)?|(?:photic|photo) mark\w*)$")
FLASH_RATE = Pattern(r"[0-9] ?(?:hz|гц|fps)\b")
STIMULATION = _words(r"e?stim(?:[ou]la\w*)?|стимуляц\w*|reizung")
SLEEP = _words(
    r"a?sleep(?:ing|y|s)?|drows\w*|doz(?:ing|es|ed)|n?rem",
    r"(?:^|(?<=sleep )|(?<=eeg ))stage (?:[1-4]|r|i+)|stage n ?[1-4]|^n [1-3]$",
    r"(?:ein|einge)?schl(?:af|aef)(?:t|en|rig|stadium)?|mu?e?de|sommeil|somnol\w*|endormi\w*",
    r"sueno|dormid[oa]|sonno\w*|(?:^|(?<=d[eo] )|(?<=em )|(?<=com ))sono|sonolen\w*|slaap\w*",
    r"сон|дремота|睡眠|入眠",
)
SIGN_OF_SLEEP = _words(r"\w*spind(?:le|el)\w*|k ?[ck]omplex\w*|vertex (?:sharp|wave)\w*")
AWAKE = _words(
    r"a?wake(?:s|n\w*|ful\w*)?|woke\w*|alert|stage (?:w|0)|^w$|(?:er|aufge)?wacht?",
    r"r?eveil\w*|veille|despiert[oa]|vigilia|svegli[oa]|veglia|acordad[oa]|wakker|бодрств\w*|覚醒",
)
CALIBRATION = _words(
    r"(?:bio ?)?cal|\w*[ck]alib\w*|eich\w*|etalonnage|taratura|ijk\w*|калибр\w*|校正",
    r"test signal|square wave",
)
IMPEDANCE = _words(r"imped[ae]n\w*|imp check|импеданс\w*")
ARTEFACT = _words(r"art[ei]fa[ck]t\w*")

RECORDING_STARTS = _words(r"rec(?:ording)? start\w*|start rec\w*|^pat .* eeg")
PAUSE = _words(
    r"(?:un)?paus\w*|\w+pause|pauz\w*|gepauzeerd|gaps?|break|discontinu\w*|diskontinu\w*",
    r"resum(?:e[ds]?|ing)|restart\w*|suspend\w*|(?:dis|re)connect\w*|interr[uo][pmtz]\w*",
    r"rec(?:ording)? (?:start|stop)\w*|(?:start|stop) rec\w*|(?:data|signal|samples?) los[st]",
    r"\w*unterbr[eo]ch\w*|lue?cke|fortgesetzt|reprise|reanud\w*|ripresa|retom\w*|onderbr\w*",
    r"hervat\w*|avbr[ou]\w*|afbr[yu]\w*|przerw\w*|wznow\w*|prestavk\w*|prerus\w*|pozastav\w*",
    r"tauko|keskeyt\w*|пауз\w*|перерыв\w*|разрыв\w*|возобнов\w*|(?:остановка|начало) записи",
    r"\w*(?:一時停止|休憩|中断|中斷|再開|[暂暫]停|일시 ?정지|중단|재개)\w*",
)
# What the checks of signal quality see for themselves, and a program's own bookkeeping.
HARMLESS = _words(
    r"blink\w*|mov(?:e[ds]?|ing|ement)|swallow\w*|cough\w*|muscle|e[ck]g|emg|eog|montage",
    r"art[ei]fa[ck]t\w*|^rest(?:ing)?$|(?:start|stop|end) (?:data )?acquisition|recording end\w*",
)

BEGIN = _words(r"start\w*|begin\w*|on|onset|debut|inicio|inizio|anfang|начало")
END = _words(
    r"end(?:s|e|ed)?|stop\w*|off|offset|done|finish\w*|aus|beendet|fin[ei]?|fim|arret|einde|slut",
    r"kon[i]?ec|loppu|конец|останов\w*|оконч\w*|\w*(?:終了|结束|종료)",
)
AFTER = _words(r"post\w*|after|nach|apres|despues|dopo|после")
DENIES_WHAT_FOLLOWS = _words(
    r"no(?! [0-9])|not|non|without|kein\w*|nicht|ohne|pas|sans|sin|senza|geen|pre|before|vor|avant"
)
# In a sentence, a denial reaches only the words that come straight after it.
ENDS_IN_DENIAL = Pattern(r"\b(?:not|never|without|avoid|don t) (?:to )?(?:keep (?:\w+ )?)?$")
DID_NOT_HAPPEN = _words(
    r"omitted|refus\w*|contraindic\w*|depriv\w*|privation|unknown|unscored|stage$",
    r"(?:not|nicht|non?) (?:done|perf|poss|durchg|mo?e?glich|fait|reali|eseg)\w*",
)
