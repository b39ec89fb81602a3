"""Orbit files, recognised by content: TLE, OMM and OEM."""

import re

from lcsim.errors import InputError
from lcsim.formats import ccsds
from lcsim.formats.orbits import omm
from lcsim.formats.orbits.catalogue import Listing, choose
from lcsim.formats.orbits.tle import tle_listings
from lcsim.formats.source import Source
from lcsim.world.orbit.orbits import Orbit

_HEAD_CHARACTERS = 50_000


def read_orbit(source: Source, *, object_id: int | str | None = None, near: float | None = None) -> Orbit:
    """The orbit of one object whose epoch is nearest `near`, or else the latest.

    `object_id` is a NORAD number, COSPAR id or name, and may be left out when the file holds one object.
    """
    listings = _listings(source.text(), source.name)
    if not listings:
        raise InputError(
            f"{source.name} holds no orbit. Give a TLE, "
            "an OMM (KVN, XML, JSON or CSV) or an OEM (KVN or XML)."
        )
    return choose(listings, source.name, object_id, near)


def _listings(text: str, name: str) -> list[Listing]:
    head = text[:_HEAD_CHARACTERS].upper()
    if re.match(r'\s*(\[\s*)?\{\s*"', head):
        return omm.omm_listings(omm.json_messages(text, name))
    if other := re.search(r"CCSDS_(OPM|OCM|TDM|AEM|APM|CDM)_VERS", head):
        raise InputError(f"{name} is a CCSDS {other[1]}. For an orbit, give a TLE, an OMM or an OEM.")
    has_elements = "MEAN_MOTION" in head or "CCSDS_OMM_VERS" in head
    if "CCSDS_OEM_VERS" in head or (not has_elements and re.search(r"META[ _]START|STATEVECTOR>", head)):
        from lcsim.formats.orbits.oem import oem_listings  # it needs scipy, which is slow to import

        return oem_listings(ccsds.entries(text, name), name)
    if ccsds.is_xml(text) or re.search(r"(MEAN_MOTION|CCSDS_OMM_VERS)\s*=", head):
        return omm.omm_listings(omm.keyword_messages(ccsds.entries(text, name), name))
    if re.search(r"MEAN[ _]MOTION[^\n]*[,;\t|]|[,;\t|]\W?MEAN[ _]MOTION", head):
        return omm.omm_listings(omm.csv_messages(text, name))
    return tle_listings(enumerate(text.split("\n"), 1), name)
