"""Tells the words of error messages, logs and blank cells from the names of entities."""

import re
from collections.abc import Sequence
from http import HTTPStatus

_WORD = re.compile(
    "aborted|bad|cannot|closed|command|could|debug|denied|empty|err|errors?|exception|expired"
    "|failed|failure|fatal|forbidden|found|hello|http|illegal|info|invalid|killed|loading|login"
    "|missing|moved|not|permanently|permission|please|refused|request|required|reset|retry|sorry"
    "|successful|terminated|timed|timeout|too|traceback|try|unable|unauthori[sz]ed|unavailable"
    "|unexpected|unreachable|unsupported|usage|wait|warn|warning"
)
# Towns and machines are called so too, so these count only beside a number or each other.
_WEAK_WORDS = frozenset({"no", "ok", "data", "content", "result", "results", "down", "done", "out"})
_PLACEHOLDER = re.compile(
    r"[-–—?.*]*|[(<\[]?(?:n/[ac]|n\.a\.|none\.?|nan|tb[acd]|unknown|empty|blank|unused|undefined"
    r"|unassigned|not (?:connected|available|applicable|used)|no (?:neighbou?r|link|peer))[)>\]]?"
    r"|[(<\[](?:null|nil|na)[)>\]]|\\N|#n/a|#[a-z/0]{3,6}[!?]",
    re.IGNORECASE,
)
TOTAL = r"(?:(?:grand |sub-?)?tota(?:ls?|le|al)|sum(?:me|a)?|gesamt|итого|合计|合計|average|mean)"
_TOTAL = re.compile(rf"\W*{TOTAL}(?: \([^()]*\))?\W*", re.IGNORECASE)
_STATUSES = frozenset(status.phrase.lower() for status in HTTPStatus)


def is_placeholder(cell: str) -> bool:
    """Whether it is what people and spreadsheets write for "nothing", such as `n/a` or `#REF!`."""
    return _PLACEHOLDER.fullmatch(cell) is not None


def is_total(cell: str) -> bool:
    return _TOTAL.fullmatch(cell) is not None


def has_message_words(cells: Sequence[str]) -> bool:
    """Whether at least one in four of `cells` is a word such as `Bad`, `ERROR` or `refused`."""
    words = [cell.strip(".,:;!?[]()'").lower().partition("/")[0] for cell in cells]
    if " ".join(words[words[0].isdigit() :] if words else ()) in _STATUSES:
        return True
    if words and all(word in _WEAK_WORDS or word.isdigit() for word in words):
        return not all(map(str.isdigit, words))
    return 4 * sum(bool(_WORD.fullmatch(word)) for word in words) >= len(words) > 0
