id: sdrfft_fft_vcc
label: sdrfft FFT
category: '[sdrfft]'
flags: [python]

parameters:
- {id: fft_size, label: FFT Size, dtype: int, default: '1024'}
- {id: forward, label: Direction, dtype: enum, options: ['True', 'False'], option_labels: [Forward, Reverse]}
- {id: window, label: Window, dtype: real_vector, default: '[]'}
- {id: shift, label: Shift, dtype: enum, options: ['True', 'False'], option_labels: ['Yes', 'No']}
- {id: precision, label: Precision, dtype: enum, options: ['32', '24', '16'], option_labels: [32 bits, 24 bits, 16 bits]}

inputs:
- {domain: stream, dtype: complex, vlen: '${ fft_size }'}

outputs:
- {domain: stream, dtype: complex, vlen: '${ fft_size }'}

asserts:
- ${ len(window) in (0, fft_size) }

templates:
  imports: |-
    import sdrfft.gnuradio
    from gnuradio.fft import window
  make: sdrfft.gnuradio.fft_vcc(${fft_size}, ${forward}, ${window}, ${shift}, precision=${precision})
  callbacks:
  - set_window(${window})

documentation: |-
  A fixed-point transform with the order and scale of the stock FFT block. Neither direction divides by the size.

file_format: 1
