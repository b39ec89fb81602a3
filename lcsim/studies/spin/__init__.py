"""`lcsim spin`: the axis and period of an observed object, with no shape."""
