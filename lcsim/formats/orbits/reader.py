"""Orbit files, recognised by content: TLE, OMM and OEM."""

import re

from lcsim.errors import InputError, cached_with_warnings
from lcsim.formats import ccsds
from lcsim.formats.orbits import omm
from lcsim.formats.orbits.catalogue import Listing, choose, matching
from lcsim.formats.orbits.tle import tle_listings
from lcsim.formats.source import Source
from lcsim.world.orbit.orbits import Orbit

_HEAD_CHARACTERS = 50_000


def read_orbit(
    source: Source,
    *,
    object_id: int | str | None = None,
    near: float | None = None,
    ut1_minus_utc: float = 0.0,
) -> Orbit:
    """The orbit of one object whose epoch is nearest `near`, or else the latest.

    `object_id` is a NORAD number, COSPAR id or name, and may be left out when the file holds one object.
    `ut1_minus_utc` matters only to an ephemeris that turns with the Earth.
    """
    return choose(_catalogue(source, ut1_minus_utc), source.name, object_id, near)


@cached_with_warnings
def objects_in(source: Source, object_id: int | str | None) -> list[Listing]:
    """A listing of each object that an id or a pattern names, in the order of their ids and not of the file."""
    found = {each.identifier: each for each in matching(_catalogue(source, 0.0), source.name, object_id)}
    return sorted(found.values(), key=lambda each: (each.norad_id or 0, str(each.identifier)))


@cached_with_warnings
def _catalogue(source: Source, ut1_minus_utc: float) -> list[Listing]:
    if not (listings := _listings(source.text(), source.name, ut1_minus_utc)):
        raise InputError(
            f"{source.name} holds no orbit. Give a TLE, "
            "an OMM (KVN, XML, JSON or CSV) or an OEM (KVN or XML)."
        )
    return listings


def _listings(text: str, name: str, ut1_minus_utc: float) -> list[Listing]:
    head = text[:_HEAD_CHARACTERS].upper()
    if re.match(r'\s*(\[\s*)?\{\s*"', head):
        return omm.omm_listings(omm.json_messages(text, name))
    if other := re.search(r"CCSDS_(OPM|OCM|TDM|AEM|APM|CDM)_VERS", head):
        raise InputError(f"{name} is a CCSDS {other[1]}. For an orbit, give a TLE, an OMM or an OEM.")
    has_elements = "MEAN_MOTION" in head or "CCSDS_OMM_VERS" in head
    if "CCSDS_OEM_VERS" in head or (not has_elements and re.search(r"META[ _]START|STATEVECTOR>", head)):
        from lcsim.formats.orbits.oem import oem_listings  # it needs scipy, which is slow to import

        return oem_listings(ccsds.entries(text, name), name, ut1_minus_utc)
    if ccsds.is_xml(text) or re.search(r"(MEAN_MOTION|CCSDS_OMM_VERS)\s*=", head):
        return omm.omm_listings(omm.keyword_messages(ccsds.entries(text, name), name))
    if re.search(r"MEAN[ _]MOTION[^\n]*[,;\t|]|[,;\t|]\W?MEAN[ _]MOTION", head):
        return omm.omm_listings(omm.csv_messages(text, name))
    return tle_listings(enumerate(text.split("\n"), 1), name)
