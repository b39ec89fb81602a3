"""What is learnt from one scenario: a scored trial, a fit, a period, observability and drag."""
