"""What a heading suggests that its column holds. The contents have the last word."""

import re
import unicodedata

# Earlier names win when a table has several for one role.
_ROLES = {
    "station": "station stationid stationcode stationno stationnumber stnid stn staid site siteid "
    "siteno gauge gaugeid id code codigo stationname name nome estacao estacion location",
    "time": "date datetime time timestamp data datum fecha yyyymmdd year wateryear yr ano jahr "
    "annee replicate",
    "month": "month mes monat mois mm mo",
    "day": "day dia tag jour dd dy",
    "hour": "hour hora stunde heure hh hr",
    "lon": "lon longitude long lng longitud",
    "lat": "lat latitude latitud",
    "x": "x easting east coordx xcoord",
    "y": "y northing north coordy ycoord",
    "height": "alt altitude elevation elev height z hght",
}
_NAMES = {role: names.split() for role, names in _ROLES.items()}
# The same within a longer heading, such as gauge_lat or "Station number".
_WITHIN = {
    "lon": r"\b(lon|long|longitude)\b",
    "lat": r"\b(lat|latitude)\b",
    "station": r"\b(stations?|gauge|gage|site|stn) ?(id|no|nr|number|code|name)\b",
}
SUMMARIES = re.compile(
    r"(grand )?(totals?|sum|mean|average|avg|median|max|maximum|min|minimum"
    r"|count|sd|std|media)\b:?",
    re.IGNORECASE,
)


def folded(text: str) -> str:
    """Text without case or accents."""
    plain = unicodedata.normalize("NFKD", text.casefold())
    return "".join(letter for letter in plain if not unicodedata.combining(letter))


def has_word(heading: str, pattern: str) -> bool:
    return bool(re.search(pattern, re.sub(r"[\W_]+", " ", folded(heading))))


def is_flag(heading: str) -> bool:
    return has_word(
        heading,
        r"\b(\w?flags?|quality|qual|q|q[acn]|status|attributes|cd)\b.|\b(\w?flags?|quality|q[acn]|status|attributes|cd)$",
    )


def is_unnamed(heading: str) -> bool:
    """Whether it is what programs write above row numbers."""
    return bool(re.fullmatch(r"|unnamed: \d+|index|row|\.\.\.1|fid|objectid", folded(heading)))


def with_role(header: list[str], role: str) -> list[int]:
    """The columns whose headings suggest a role, likeliest first."""
    bare = (re.sub(r"[(\[].*[)\]]", "", folded(heading)) for heading in header)
    keys = [re.sub(r"[\W_]|(?<=[_ ])(deg|dd|km|m)$", "", text) for text in bare]
    found = [place for name in _NAMES[role] for place, key in enumerate(keys) if key == name]
    loose = (
        p for p, text in enumerate(header) if role in _WITHIN and has_word(text, _WITHIN[role])
    )
    return found + [place for place in loose if place not in found]


def role_of(heading: str) -> str | None:
    return next((role for role in _NAMES if with_role([heading], role)), None)
