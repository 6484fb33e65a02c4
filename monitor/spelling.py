"""What someone probably meant by a name that is not known."""

import difflib
from collections.abc import Collection

_LISTED = 20


def nearest(word: str, known: Collection[str]) -> str | None:
    """The known word that is spelled most like `word`, or else the first that starts with it."""
    spelling, word = {other.casefold(): other for other in known}, word.casefold()
    near = difflib.get_close_matches(word, spelling, 1)
    near = near or [other for other in spelling if word and other.startswith(word)]
    return spelling[near[0]] if near else None


def suggestion(word: str, known: Collection[str], quoted: bool = False) -> str:
    """The end of an error message: the word that was probably meant, or the choices."""
    show = repr if quoted else str
    if (near := nearest(word, known)) is not None:
        return f"did you mean {show(near)}?"
    if len(known) > _LISTED:
        return f"known ones include {', '.join(map(show, list(known)[:5]))}"
    return f"expected one of {', '.join(map(show, known))}" if known else "none is known"
