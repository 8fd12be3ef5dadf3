"""Runs the firmware under CPython, with each viper or assembler function run another way.

`Thumb` runs the machine code that mpy-cross emits for the RP2040 on an emulated core. `Checked` runs viper as plain
Python, where a pointer that leaves its buffer raises IndexError.
"""

import __future__

import ast
import builtins
import functools
import io
import struct
import subprocess
import tempfile
import time
from pathlib import Path
from types import ModuleType, SimpleNamespace

import numpy as np

from sdrfft.board.ports import firmware_folder

PACKAGE = firmware_folder() / "sdrfft_pico"
RAM, RAM_SIZE = 0x20000000, 264 * 1024
_CODE_SIZE = 24 * 1024
_CANARY = b"\xa5" * 64


class Firmware:
    """`Firmware(runner).node` is the module sdrfft_pico.node, and so on."""

    def __init__(self, runner, instrument=lambda code: code):
        self._runner, self._instrument = runner, instrument

    def __getattr__(self, name):
        path = PACKAGE / f"{name}.py"
        native = functools.partial(self._runner.wrap, path)
        stand_ins = {
            "micropython": SimpleNamespace(const=int, viper=native, asm_thumb=native),
            "time": SimpleNamespace(ticks_ms=lambda: int(time.time() * 1e3), ticks_us=int, ticks_diff=int.__sub__),
        }

        def load(module, scope=None, _=None, names=(), level=0):
            if level:
                return getattr(self, module) if module else self
            return stand_ins.get(module) or __import__(module)

        module = ModuleType(name)
        module.__builtins__ = {**vars(builtins), "__import__": load, "uint": int}
        code = compile(path.read_text(), path, "exec", __future__.annotations.compiler_flag)
        exec(self._instrument(code), vars(module))
        setattr(self, name, module)
        return module


class Stream:
    """MicroPython's binary standard input and output, which take a count."""

    def __init__(self, data=b""):
        self.unread, self.written = io.BytesIO(data), bytearray()

    def readinto(self, buffer, count):
        return self.unread.readinto(memoryview(buffer)[:count])

    def write(self, data, count=None):
        self.written += data[:count]


class _Pointer:
    def __init__(self, buffer, code):
        raw = memoryview(buffer).cast("B")
        self._items = raw[: len(raw) - len(raw) % struct.calcsize(code)].cast(code)

    def __getitem__(self, index):
        return self._items[index if index >= 0 else len(self._items)]

    def __setitem__(self, index, value):
        self._items[index if index >= 0 else len(self._items)] = value % (1 << 8 * self._items.itemsize)


class Checked:
    def wrap(self, path, function):
        if not function.__annotations__:
            raise SyntaxError("no assembler, as on Unix")
        codes = [{"ptr8": "B", "ptr16": "H", "ptr32": "I"}.get(kind) for kind in function.__annotations__.values()]
        return lambda *values: function(*(_Pointer(v, c) if c else v for v, c in zip(values, codes, strict=False)))


@functools.cache
def machine_code(compiler, path):
    """Each native function's Thumb code, by name."""
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([compiler, "-march=armv6m", "-o", Path(folder) / "out.mpy", path], check=True)
        mpy = io.BytesIO((Path(folder) / "out.mpy").read_bytes())
    names = [node.name for node in ast.parse(path.read_text()).body if getattr(node, "decorator_list", None)]
    assert mpy.read(4)[:2] == b"M\x06", "a new .mpy format"
    strings, objects = _number(mpy), _number(mpy)
    for _ in range(strings):
        length = _number(mpy)
        mpy.read(0 if length & 1 else (length >> 1) + 1)
    for _ in range(objects):
        _skip_object(mpy)
    return dict(zip(names, _native_code(mpy), strict=True))


def _number(mpy):
    value = 0
    while (byte := mpy.read(1)[0]) & 0x80:
        value = value << 7 | byte & 0x7F
    return value << 7 | byte


def _skip_object(mpy):
    kind = mpy.read(1)[0]  # up to 4: a singleton; 5 and 6: text; 7 to 9: a number; 10: a tuple
    if kind == 10:
        for _ in range(_number(mpy)):
            _skip_object(mpy)
    elif kind > 4:
        mpy.read(_number(mpy) + (kind < 7))


def _native_code(mpy):
    header = _number(mpy)
    kind, code = header & 3, mpy.read(header >> 3)  # 0: bytecode; 2: viper; 3: assembler
    for _ in range({0: 0, 2: 1, 3: 3}[kind]):
        _number(mpy)
    if kind:
        yield code
    for _ in range(_number(mpy) if header & 4 else 0):
        yield from _native_code(mpy)


class Thumb:
    """Lays out a call in the core's RAM, and checks that it keeps to its buffers and to the calling convention."""

    # Viper finds the runtime through its function object, its module's context and that one's table of objects.
    _RETURN, _IDENTITY, _FUNCTION, _OBJECTS, _RUNTIME, _ARGUMENTS = (RAM + at for at in (0, 4, 16, 64, 512, 1024))
    _CODE, _STACK = RAM + 2048, RAM + 32768

    def __init__(self, compiler, core):
        self._compiler, self.core = compiler, core
        self._free = self._CODE
        core.write(self._RETURN, struct.pack("<4H", 0xE7FE, 0, 0x4770, 0))  # b .  and  bx lr
        core.write(self._FUNCTION, struct.pack("<4I", 0, self._FUNCTION, 0, self._OBJECTS))
        core.write(self._OBJECTS, struct.pack("<I", self._RUNTIME) * 64)
        core.write(self._RUNTIME, struct.pack("<5I", 0, 0, 0, self._IDENTITY | 1, self._IDENTITY | 1))  # conversions

    def wrap(self, path, function):
        code, entry = machine_code(self._compiler, path)[function.__name__], self._free
        self.core.write(entry, code)
        self._free += len(code) + -len(code) % 4
        return functools.partial(self._call, entry, bool(function.__annotations__))

    def _call(self, entry, viper, *values):
        placed, free, words = {}, self._STACK, []
        for value in values:
            if isinstance(value, int):
                words.append(value & 0xFFFFFFFF)
                continue
            whole = np.frombuffer(memoryview(value).obj, np.uint8)
            if whole.ctypes.data not in placed:
                self.core.write(free, _CANARY + whole.tobytes() + _CANARY)
                placed[whole.ctypes.data] = free + len(_CANARY), whole
                free += 2 * len(_CANARY) + len(whole) + -len(whole) % 4
            words.append(placed[whole.ctypes.data][0] + np.frombuffer(value, np.uint8).ctypes.data - whole.ctypes.data)
        if viper:
            self.core.write(self._ARGUMENTS, struct.pack(f"<{len(words)}I", *words))
            words = [self._FUNCTION, len(words), 0, self._ARGUMENTS]
        kept = [0x5A5A0000 + n for n in range(8)]  # r4 to r11
        registers = self.core.call(entry, [*words, *[0] * (4 - len(words)), *kept, 0, self._STACK], self._RETURN)
        assert registers[4:12] == kept and registers[13] == self._STACK, "registers were not restored"
        for address, whole in placed.values():
            data = self.core.read(address - len(_CANARY), len(whole) + 2 * len(_CANARY))
            assert data.startswith(_CANARY) and data.endswith(_CANARY), "a write outside a buffer"
            if whole.flags.writeable:
                whole[:] = np.frombuffer(data, np.uint8, len(whole), len(_CANARY))
        return (registers[0] ^ 1 << 31) - (1 << 31)


class Unicorn:
    """A Cortex-M0, which faults on an unaligned load or an instruction that the chip lacks."""

    def __init__(self):
        import unicorn
        from unicorn import arm_const as arm

        self._cpu = unicorn.Uc(unicorn.UC_ARCH_ARM, unicorn.UC_MODE_THUMB)
        self._cpu.ctl_set_cpu_model(arm.UC_CPU_ARM_CORTEX_M0)
        self._cpu.mem_map(RAM, _CODE_SIZE, unicorn.UC_PROT_READ | unicorn.UC_PROT_EXEC)
        self._cpu.mem_map(RAM + _CODE_SIZE, RAM_SIZE - _CODE_SIZE, unicorn.UC_PROT_READ | unicorn.UC_PROT_WRITE)
        self._registers = [getattr(arm, f"UC_ARM_REG_R{n}") for n in range(15)]
        self.write = self._cpu.mem_write

    def read(self, address, count):
        return self._cpu.mem_read(address, count)

    def call(self, entry, registers, end):
        for name, value in zip(self._registers, [*registers, end | 1], strict=True):
            self._cpu.reg_write(name, value)
        self._cpu.emu_start(entry | 1, end)
        return [self._cpu.reg_read(name) for name in self._registers]


class CountingCore:
    """rp2040py's Cortex-M0+, which counts cycles."""

    def __init__(self):
        from rp2040py.rp2040 import RP2040

        self._chip = RP2040()
        self.cycles = 0

    def write(self, address, data):
        memoryview(self._chip.sram)[address - RAM : address - RAM + len(data)] = data

    def read(self, address, count):
        return bytes(self._chip.sram[address - RAM : address - RAM + count])

    def call(self, entry, registers, end):
        core = self._chip.core
        for n, value in enumerate([*registers, end | 1, entry]):
            core.registers[n] = value
        while core.pc != end:
            self.cycles += core.execute_instruction()
        return [core.registers[n] for n in range(15)]
