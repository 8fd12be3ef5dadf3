"""An emulated rtl_tcp, with a band of carriers to tune across.

Like the real one it serves one client at a time, streams from the moment it has greeted, never acknowledges a command,
and sends whole transfers once they are full, so that a retune shows only in later samples. Its tuner takes time to
lock, and gives a loud false tone until it has.
"""

import contextlib
import select
import socket
import struct
import threading
import time

import numpy as np

GREETING = b"RTL0" + struct.pack(">II", 5, 29)  # an R820T, and its count of gains
TRANSFER = 1 << 17  # samples
LOCK_TIME = 0.02  # seconds


class Listener:
    """Gives one client at a time to `serve`, in a thread."""

    def __enter__(self):
        self._closed = False
        self._listener = socket.create_server(("127.0.0.1", 0), backlog=1)
        self.url = f"rtl_tcp://127.0.0.1:{self._listener.getsockname()[1]}"
        self.client_left = threading.Event()
        self._thread = threading.Thread(target=self._accept, daemon=True)
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._closed = True
        self._thread.join(10)
        self._listener.close()

    def _accept(self):
        while not self._closed:
            if select.select([self._listener], [], [], 0.05)[0]:
                with self._listener.accept()[0] as client, contextlib.suppress(OSError):
                    self.serve(client)
                self.client_left.set()


class Server(Listener):
    def __init__(self, carriers, greeting=GREETING):
        self.carriers = carriers  # hertz to amplitude
        self.commands = []  # a list for each client
        self.center, self.rate = 100_000_000, 2_048_000
        self.hang_up, self.mute = threading.Event(), threading.Event()
        self._greeting = greeting
        self._noise = np.random.default_rng(1).normal(0, 1.5, (TRANSFER, 2))

    def serve(self, client):
        client.settimeout(5)
        self.commands.append([])
        self.hang_up.clear()
        self.mute.clear()
        client.sendall(self._greeting[:5])
        client.sendall(self._greeting[5:])
        began, taken, locked = time.monotonic(), 0, 0
        while not self._closed:
            # The transfer fills at the old frequency up to each command.
            pieces, filled = [], 0
            while filled < TRANSFER:
                left = began + TRANSFER / self.rate - time.monotonic()
                command = select.select([client], [], [], max(0, left))[0] and client.recv(5, socket.MSG_WAITALL)
                if command == b"":
                    return
                now = int((time.monotonic() - began) * self.rate)
                until = min(TRANSFER, max(filled, now)) if command else TRANSFER
                pieces.append(self._signal(np.arange(taken + filled, taken + until), locked))
                filled = until
                if command and self._obey(*struct.unpack(">Bi", command)):
                    locked = taken + filled + LOCK_TIME * self.rate
            began, taken = max(began + TRANSFER / self.rate, time.monotonic() - 0.01), taken + TRANSFER
            signal = np.concatenate(pieces).view(float).reshape(-1, 2)
            data = np.rint(127.5 + 128 * signal + self._noise).clip(0, 255).astype(np.uint8).tobytes()
            if not self.mute.is_set():
                client.sendall(data[:1001])  # an odd boundary
                if self.hang_up.is_set():
                    return
                client.sendall(data[1001:])

    def _obey(self, code, value):
        self.commands[-1].append((code, value))
        if code == 1:
            self.center = value
        elif code == 2:
            self.rate = value
        return code == 1

    def _signal(self, index, locked):
        signal = np.zeros(len(index), complex)
        for frequency, amplitude in self.carriers.items():
            if abs(frequency - self.center) < self.rate / 2:
                signal += amplitude * np.exp(2j * np.pi * (frequency - self.center) / self.rate * index)
        unlocked = index < locked
        signal[unlocked] = 0.9 * np.exp(0.3j * index[unlocked])
        return signal
