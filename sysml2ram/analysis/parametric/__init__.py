"""One model at many values of its parameters: sweeps and thresholds."""
