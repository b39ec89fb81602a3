"""Estimators, behind one interface: (observation, model, guess) → solutions. None of them sees the truth.

To add one, subclass `settings.Estimator` in a new file and list it here.
"""

ESTIMATORS = {
    "ukf": "lcsim.estimators.ukf.settings:Ukf",
    "least-squares": "lcsim.estimators.least_squares.settings:LeastSquares",
    "search": "lcsim.estimators.search.settings:Search",
    "joint-ukf": "lcsim.estimators.joint.settings:JointUkf",
}
