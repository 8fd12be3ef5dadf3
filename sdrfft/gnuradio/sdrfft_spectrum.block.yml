id: sdrfft_spectrum
label: sdrfft Spectrum
category: '[sdrfft]'
flags: [python]

parameters:
- id: input_type
  label: Input Type
  dtype: enum
  options: [complex, short, sc16]
  option_labels: [Complex Float, Interleaved Short, Complex Int16]
  hide: part
- {id: size, label: Size, dtype: int, default: '1024'}
- {id: sample_rate, label: Sample Rate, dtype: real, default: samp_rate}
- {id: center_freq, label: Center Freq (Hz), dtype: real, default: '0'}
- id: window
  label: Window
  dtype: raw
  default: "'hann'"
  options: ["'rectangular'", "'hann'", "'hamming'", "'blackman'", "'blackman-harris'", "'flat-top'", "'kaiser:9'"]
  option_labels: [Rectangular, Hann, Hamming, Blackman, Blackman-Harris, Flat-top, Kaiser (beta 9)]
- {id: overlap, label: Overlap, dtype: real, default: '0', hide: "${ 'none' if overlap else 'part' }"}
- {id: average, label: Average (frames), dtype: int, default: '16'}
- {id: publish, label: Feed Endpoint, dtype: string, default: '', hide: "${ 'none' if publish else 'part' }"}
- {id: wait_for, label: Wait for Subscribers, dtype: int, default: '0', hide: "${ 'part' if publish else 'all' }"}
- {id: workers, label: Workers, dtype: int, default: '0', hide: "${ 'none' if workers else 'part' }"}
- {id: boards, label: Boards, dtype: string, default: '', hide: "${ 'none' if boards else 'part' }"}
- {id: board_verify, label: Boards Only Verify, dtype: bool, default: 'False', hide: "${ 'part' if boards else 'all' }"}
- id: precision
  label: Precision
  category: Levels
  dtype: enum
  options: ["'auto'", '16', '24', '32']
  option_labels: [Auto, 16 bits, 24 bits, 32 bits]
  hide: part
- id: hold
  label: Frames Give Their
  category: Levels
  dtype: enum
  options: [None, "'max'", "'min'"]
  option_labels: [Mean, Maximum, Minimum]
  hide: part
- {id: smoothing, label: Smoothing (1 is none), category: Levels, dtype: real, default: '1', hide: part}
- {id: density, label: Density (dBFS/Hz), category: Levels, dtype: bool, default: 'False', hide: part}
- {id: remove_dc, label: Remove DC, category: Levels, dtype: bool, default: 'False', hide: part}
- {id: swap_iq, label: Swap I and Q, category: Levels, dtype: bool, default: 'False', hide: part}
- {id: offset_db, label: Offset (dB), category: Levels, dtype: real, default: '0', hide: part}
- id: bits
  label: Bits
  category: Levels
  dtype: int
  default: '16'
  hide: ${ 'all' if input_type == 'complex' else 'part' }
- {id: zoom, label: 'Zoom (low, high)', category: Closer Looks, dtype: raw, default: None, hide: "${ 'none' if zoom else 'part' }"}
- {id: taps, label: Filter Bank Taps, category: Closer Looks, dtype: int, default: '1', hide: "${ 'none' if taps > 1 else 'part' }"}
- {id: calibration, label: Calibration Table, category: Closer Looks, dtype: file_open, default: '', hide: part}
- {id: baseline, label: Baseline (.npy), category: Closer Looks, dtype: file_open, default: '', hide: part}
- {id: bands, label: 'Bands {name: (low, high)}', category: Closer Looks, dtype: raw, default: None, hide: part}
- {id: interval, label: 'Interval (s, 0 uses Average)', category: Advanced, dtype: real, default: '0', hide: part}
- {id: start_time, label: Start Time (Unix s), category: Advanced, dtype: real, default: '0', hide: part}
- {id: radix, label: Radix, category: Advanced, dtype: raw, default: '4', hide: part}
- {id: split, label: Split, category: Advanced, dtype: raw, default: None, hide: part}
- {id: decimation, label: Decimation, category: Advanced, dtype: enum, options: ["'dit'", "'dif'"], option_labels: [In Time, In Frequency], hide: part}
- {id: schedule, label: Workers Take, category: Advanced, dtype: enum, options: ["'partials'", "'frames'"], option_labels: [Partial DFTs, Whole Frames], hide: part}

inputs:
- {domain: stream, dtype: '${ input_type }'}

outputs:
- {domain: stream, dtype: float, vlen: '${ size }', optional: true}

asserts:
- ${ size >= 2 }
- ${ 0 <= overlap < 1 }
- ${ average >= 1 }
- ${ 0 < smoothing <= 1 }
- ${ workers >= 0 }
- ${ 1 <= taps <= 16 }

templates:
  imports: import sdrfft.gnuradio
  make: |-
    sdrfft.gnuradio.spectrum(
        size=${size},
        input_type='${input_type}',
        sample_rate=${sample_rate},
        center_freq=${center_freq},
        window=${window},
        overlap=${overlap},
        average=${average},
        publish=${publish},
        wait_for=${wait_for} if ${publish} else 0,
        workers=${workers},
        boards=${boards}.replace(',', ' ').split(),
        board_verify=${board_verify} and bool(${boards}),
        precision=${precision},
        hold=${hold},
        smoothing=${smoothing} if ${smoothing} < 1 else None,
        density=${density},
        remove_dc=${remove_dc},
        swap_iq=${swap_iq},
        offset_db=${offset_db},
        zoom=${zoom},
        taps=${taps},
        calibration=${calibration} or None,
        baseline=${baseline} or None,
        bands=${bands},
        interval=${interval} or None,
        start_time=${start_time} or None,
        radix=${radix},
        split=${split},
        decimation=${decimation},
        schedule=${schedule},
        bits=${ None if input_type == 'complex' else bits })
  callbacks:
  - set_sample_rate(${sample_rate})
  - set_center_freq(${center_freq})

documentation: |-
  Averaged power spectra in dBFS, in ascending frequency. A full-scale tone on a bin reads 0 at every size and window.

  The tags rx_freq, rx_rate and rx_time retune it, and the first spectrum of each tuning carries all three.

  Feed Endpoint, such as tcp://127.0.0.1:5555, publishes sdrfft's feed too. The output may then be left unconnected.
  Workers are processes that compute partial DFTs. Boards are serial ports of RP2040 nodes, or "emulated", with commas between.

file_format: 1
