"""Live radios: tuned from here over rtl_tcp or SoapySDR, or heard through a GNU Radio ZeroMQ sink."""
