"""The noise: distributions of the number of dummies, their privacy, and their calibration."""
