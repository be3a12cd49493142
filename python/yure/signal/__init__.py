"""Filters, resampling, FFT plans, responses and rotation."""
