"""Refuses a catalogue which says that its elements are not heliocentric, in the J2000 ecliptic."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from ...mission.errors import InputError
from .columns import letters
from .text import quoted

_NOT_THE_SUN = r"""
    bary(?:cent(?:ric|er|re))?(?![a-z]|.(?:dynamical|coordinate).time) | ssb | b(?:kep|com|cart)
    | (?:geo|jovi|planeto|topo)centric | earth.cent(?:e?red|ric) | 500@(?!10)\d+
    | ^\W*(?:cent(?:er|re)(?:.body)?(?:.name)?|central.?body)\W*[:=]\W*(?!sun|sol\b|helio|(?:500@)?10\b)\w+
    | ^\W*origin\W*[:=]\W*(?:earth|mars|jupiter)"""
_NOT_THE_ECLIPTIC = r"""
    equatorial(?!.(?:radi|diam)) | mean.equator | equ[mt] | eclt | j2000.?eq | invariable | b1950
    | galactic.(?:frame|plane|coordinates) | frame\W+galactic
    | (?:ecliptic|equinox|eclm|mean|true)\W+(?:of.date|ofdate) | ^\W*ref.plane\W+(?:frame|body)
    | (?:equinox\W+(?:of.)?[bj]?|ecl(?:m|ip|iptic)\W*(?:of.)?[bj])(?!2000)\d{4}"""
# These name the equator, unless the ecliptic is named with them.
_EQUATOR_ALONE = r"icr[fs] | eme2000 | fk5 | ^\W*(?:ref(?:erence)?.?)?frame\W*[:=]\W*j2000(?=\W*$)"
_CENTRE, _PLANE, _EQUATOR = (
    re.compile(rf"(?<![a-z])(?<!not\ |non-)(?<!from\ )(?:{words})(?![a-z])", re.IGNORECASE | re.VERBOSE)
    for words in (_NOT_THE_SUN, _NOT_THE_ECLIPTIC, _EQUATOR_ALONE)
)
_ECLIPTIC = re.compile(r"(?<![a-z])ecl", re.IGNORECASE)
_STATING_HEADING = re.compile(
    r"(?:ref|reference|coord|coordinates?|orbit|elements?|epoch|time)?"
    r"(?:format|frame|sys|system|plane|equinox|origin|cent(?:er|re)|centralbody|units?)(?:body|name|code)*|coords"
)


def stating_columns(headings: Sequence[str]) -> dict[str, int]:
    """The places of those that may give each row's frame, centre or count of days, by their heading."""
    return {each: place for place, each in enumerate(headings) if _STATING_HEADING.fullmatch(letters(each))}


def refuse_other_frames(path: Path | str, statements: Iterable[tuple[str, str]]) -> None:
    """Each is a place in the file, such as "line 3", and its text."""
    places = {text: place for place, text in reversed(list(statements))}
    checks = [(_CENTRE, "about the Sun"), (_PLANE, "in the J2000 ecliptic")]
    if not any(map(_ECLIPTIC.search, places)):
        checks.append((_EQUATOR, "in the J2000 ecliptic"))
    for text in reversed(places):
        for pattern, needed in checks:
            if found := pattern.search(text):
                words = quoted(found[0].lstrip("#%!/ "))
                cause = f"{words} says that the elements are not {needed}"
                advice = "convert them to a heliocentric, ecliptic frame, and then remove that"
                raise InputError(f"{path}, {places[text]}: {cause}; {advice}")
