"""Carrying a body of free facets to arcs that it has not seen, each of which has a phase of its own."""

from dataclasses import replace

import numpy as np

from lcsim.estimators.pipeline.curves.passes import Passes
from lcsim.estimators.pipeline.solvers.convex.fit import ConvexFit, ConvexModel, time_powers


def with_arc(model: ConvexModel, own: Passes) -> ConvexModel:
    """An arc that the model has not seen gets the phase, the zero points and any trends that suit its body best."""
    phases, light = model.rotation.phases.copy(), model.photometry
    zero_points, trends = light.zero_points.copy(), light.trends.copy()
    trials, tries = np.linspace(0, 2 * np.pi, 120, endpoint=False), []
    for phase in trials:
        sight = model.body.sight(own, replace(model.rotation, phases=np.full(len(phases), phase)))
        predicted = model.body.weights @ sight.curves(model.body.terms, np.exp(model.log_gains(own)))
        tries.append(own.log_flux - np.log(predicted + 0.02 * predicted.mean() + 1e-30))
    left, slopes = np.transpose(tries), {}
    for number, rows in own.rows.items() if own.free_trends else ():
        powers = time_powers(own).T[rows]
        slopes[number] = np.linalg.lstsq(powers - powers.mean(axis=0), left[rows])[0]
        left[rows] -= powers @ slopes[number]
    best = int(left.std(axis=0).argmin())
    phases[own.arc[0]] = trials[best]
    for number, rows in own.rows.items():
        zero_points[number] += np.median(left[rows, best])
        trends[number] += slopes[number][:, best] if slopes else 0
    light = replace(light, zero_points=zero_points, trends=trends)
    return ConvexModel(replace(model.rotation, phases=phases), model.body, light)


def with_every_arc(fit: ConvexFit, passes: Passes) -> ConvexFit:
    """Nearest first. A precessing spin is fitted again after each arc that lies well beyond those before it."""
    model, seen = fit.model, list(fit.passes.present_arcs)
    distances = np.abs(passes.arc_seconds - passes.anchor_s)
    reach = distances[seen].max()
    for arc in sorted(np.setdiff1d(passes.arc, seen), key=distances.__getitem__):
        model, seen = with_arc(model, passes[passes.arc == arc].thinned(300)), [*seen, arc]
        if passes.under_torque and distances[arc] > 1.2 * reach:
            so_far = passes[np.isin(passes.arc, seen)].thinned(len(fit.passes))
            model, reach = ConvexFit(so_far, model).improved(6).model, distances[arc]
    return ConvexFit(passes, model)
