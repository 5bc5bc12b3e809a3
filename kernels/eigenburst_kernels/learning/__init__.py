"""From a catalogue of waveforms and a PSD to a bank of filters."""
