"""The benchmark behind `sdrfft bench`: one job, done by sdrfft and by float libraries side by side."""
