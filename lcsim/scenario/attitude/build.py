"""From the [attitude] table to a first attitude and rate, or to what steers the body."""

from dataclasses import replace

import erfa
import numpy as np

from lcsim.arrays import Floats
from lcsim.scenario.attitude.table import AttitudeTable, Spin
from lcsim.scenario.random_streams import Streams
from lcsim.scenario.shapes import Files
from lcsim.world import rotation
from lcsim.world.dynamics.steered import Pointing, Steering
from lcsim.world.sphere import unit

_SAME_MOMENT_REL = 1e-6


def major_axis(inertia: Floats) -> Floats:
    """That of the largest moment, about which a spin ends up. Of equals, the nearest to z, or else to x."""
    moments, axes = np.linalg.eigh(inertia)
    largest = axes[:, moments > (1 - _SAME_MOMENT_REL) * moments[-1]]
    nearest = (largest @ largest.T)[[2, 0, 1]]
    return unit(nearest[np.argmax(np.round(np.linalg.norm(nearest, axis=1), 6))])


def _body_rate(table: AttitudeTable, inertia: Floats, streams: Streams) -> Floats:
    if not isinstance(spin := table.rate, Spin):
        return np.array(spin)
    if stated := spin.axis or table.body_axis:
        axis = np.array(stated)
    elif (table.spin_period_s, table.axis_ra_deg, table.wobble_deg) != (None, None, None):
        axis = major_axis(inertia)
    else:
        axis = rotation.uniform_direction(streams.uniform("spin axis", 2))
    if table.wobble_deg:
        momentum = rotation.tilted(
            axis, np.radians(table.wobble_deg), 2 * np.pi * streams.uniform("wobble", 1)[0]
        )
        axis = np.linalg.solve(inertia, momentum)
    return spin.magnitude * axis / np.linalg.norm(axis)


def _with_momentum_along(pole: Floats, momentum: Floats, phase: float) -> Floats:
    """At phase 0, the body's first axis that is well away from the momentum lies towards the pole's ascending node."""
    own = unit(momentum)
    in_body = rotation.triad(own, np.eye(3)[np.argmax(np.abs(own) < 0.9)])
    on_sky = rotation.triad(pole, np.cross([0, 0, 1], pole))
    return rotation.turned(rotation.quaternion_of(on_sky.T @ in_body), phase * own)


def build_attitude(table: AttitudeTable, inertia: Floats, streams: Streams) -> tuple[Floats, Floats]:
    """The quaternion and the body rate at the first sample, of a body that turns freely."""
    rate = _body_rate(table, inertia, streams)
    if table.quaternion == "random":
        quaternion = rotation.canonical(rotation.uniform_quaternion(streams.uniform("attitude", 3)))
    else:
        quaternion = rotation.canonical(np.array(table.quaternion))
    if table.axis_ra_deg is None or table.axis_dec_deg is None:
        return quaternion, rate
    pole = erfa.s2c(np.radians(table.axis_ra_deg), np.radians(table.axis_dec_deg))
    if table.quaternion != "random":
        return quaternion, np.linalg.norm(rate) * unit(
            np.linalg.inv(inertia) @ rotation.in_body(quaternion, pole)
        )
    phase_deg = (
        360 * streams.uniform("attitude", 3)[0] if table.spin_phase_deg is None else table.spin_phase_deg
    )
    momentum = inertia @ (rate if rate.any() else major_axis(inertia))
    return rotation.canonical(_with_momentum_along(pole, momentum, np.radians(phase_deg))), rate


def build_steering(table: AttitudeTable, files: Files, exposure: float) -> Steering:
    if table.pointing is not None:
        return Pointing(table.pointing, tuple(np.radians(table.pointing_offset_deg)))
    from lcsim.formats.attitudes.reader import read_attitudes  # the table readers are slow to import

    assert table.file is not None
    return replace(read_attitudes(files[table.file]), reach=exposure / 2)
