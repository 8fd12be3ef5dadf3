"""Spectra over ZeroMQ: the wire format, the publisher, the subscriber, and CURVE."""

import os

KeyPath = str | os.PathLike[str]
