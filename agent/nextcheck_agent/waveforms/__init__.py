"""From raw samples to feature channels, diagnoses and spectra: what the waveform sources and `features` share."""
