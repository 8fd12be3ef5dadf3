"""The sensor's loops over samples and bins, in Thumb code for the Cortex-M0+.

sdrfft/board/sensor_model.py, on the host, gives their arithmetic in a few lines, and is the one to read first.
"""

import micropython
from micropython import const

# The byte offsets of a task's fields (integrator.py).
_SIZE = const(4 * 0)
_START = const(4 * 1)
_SHIFT = const(4 * 2)
_MODE = const(4 * 3)
_CLIPPED = const(4 * 4)
_FACTOR = const(4 * 5)
_SCALE = const(4 * 6)
_SUM = const(1)  # 0 stores, 2 keeps the larger, and 3 the smaller

# Instructions that the assembler lacks.
_ADD_R6_R12 = const(0x4466)
_ADD_R12_R5 = const(0x44AC)
_SXTH_R2_R3 = const(0xB21A)
_UXTH_R0 = const(0xB280)
_UXTH_R1 = const(0xB289)
_LOAD_R0_R1_FROM_R0 = const(0xC803)  # ldmia r0, {r0, r1}
_LOAD_R2_R3_FROM_R2 = const(0xCA0C)  # ldmia r2, {r2, r3}
_LOAD_R3_FROM_R2 = const(0xCA08)  # ldmia r2!, {r3}
_LOAD_R3_R4_FROM_R1 = const(0xC918)  # ldmia r1!, {r3, r4}
_STORE_R4_AT_R2 = const(0xC210)  # stmia r2!, {r4}
_STORE_R0_R2_AT_R6 = const(0xC605)  # stmia r6!, {r0, r2}
_LOAD_R4_SAMPLE = const(0x5A0C)  # ldrh r4, [r1, r0]
_LOAD_R5_WEIGHT = const(0x5E15)  # ldrsh r5, [r2, r0]
_STORE_R4_WORD = const(0x521C)  # strh r4, [r3, r0]


@micropython.asm_thumb
def enter(r0, r1, r2, r3):
    # Windows a frame, and counts its samples that are on a rail.
    # r0 is the task, r1 the ring, r2 the window, and r3 where the products go.
    push({r0})
    ldr(r4, [r0, _START])
    lsl(r4, r4, 1)
    add(r1, r1, r4)
    ldr(r0, [r0, _SIZE])
    sub(r0, 1)
    lsl(r0, r0, 1)
    mov(r7, 0)
    mov(r12, r7)
    mov(r6, 1)
    lsl(r7, r6, 10)  # the half that rounds
    lsl(r6, r6, 11)  # the ADC's zero
    label(SAMPLE)
    data(2, _LOAD_R4_SAMPLE)
    add(r5, r4, 1)
    lsl(r5, r5, 20)
    lsr(r5, r5, 21)  # zero for 0 and 4095 alone
    beq(CLIPPED)
    label(WEIGH)
    data(2, _LOAD_R5_WEIGHT)
    sub(r4, r4, r6)
    mul(r4, r5)
    add(r4, r4, r7)
    asr(r4, r4, 11)
    data(2, _STORE_R4_WORD)
    sub(r0, 2)
    bpl(SAMPLE)
    b(DONE)
    label(CLIPPED)
    mov(r5, 1)
    data(2, _ADD_R12_R5)
    b(WEIGH)
    label(DONE)
    pop({r0})
    mov(r1, r12)
    str(r1, [r0, _CLIPPED])


@micropython.asm_thumb
def gather(r0, r1, r2, r3):
    # Turns the half-size transform Z into the bins of the real one, and gathers their power in 64 bits.
    # r0 is the task, r1 is Z, r2 the twiddles, and r3 the totals. Z and the totals have 8 bytes a bin.
    mov(r4, r8)
    mov(r5, r9)
    mov(r6, r10)
    mov(r7, r11)
    push({r4, r5, r6, r7})
    sub(r3, r3, r1)
    mov(r12, r3)  # from a bin of Z to its total
    mov(r10, r2)
    mov(r8, r1)  # A = Z[k], going up
    ldr(r2, [r0, _SIZE])
    lsl(r2, r2, 2)
    add(r2, r2, r1)
    mov(r9, r2)  # B = Z[size/2 - k], going down from a copy of Z[0]
    ldr(r3, [r1, 0])
    str(r3, [r2, 0])
    ldr(r3, [r1, 4])
    str(r3, [r2, 4])
    ldr(r2, [r0, _SHIFT])
    mov(r11, r2)
    ldr(r7, [r0, _MODE])

    label(PAIR)
    mov(r0, r8)
    mov(r2, r9)
    data(2, _LOAD_R0_R1_FROM_R0, _LOAD_R2_R3_FROM_R2)
    mov(r4, r11)
    asr(r0, r4)
    asr(r1, r4)
    asr(r2, r4)
    asr(r3, r4)
    add(r4, r0, r2)  # S = A + conj(B)
    sub(r5, r1, r3)
    push({r4, r5})
    sub(r0, r0, r2)  # D = A - conj(B)
    add(r1, r1, r3)
    mov(r2, r10)
    data(2, _LOAD_R3_FROM_R2)
    mov(r10, r2)
    data(2, _SXTH_R2_R3)
    asr(r3, r3, 16)
    lsl(r4, r0, 22)  # (r6, r4) = T = D*w(k). It needs 40 bits, so the lowest 10 of D go first
    lsr(r4, r4, 22)
    mov(r6, r4)
    mul(r6, r2)
    mul(r4, r3)
    lsl(r5, r1, 22)
    lsr(r5, r5, 22)
    mul(r5, r3)
    sub(r6, r6, r5)
    lsl(r5, r1, 22)
    lsr(r5, r5, 22)
    mul(r5, r2)
    add(r4, r4, r5)
    asr(r6, r6, 10)
    asr(r4, r4, 10)
    asr(r0, r0, 10)
    asr(r1, r1, 10)
    mov(r5, r0)
    mul(r5, r2)
    mul(r0, r3)
    mul(r3, r1)
    mul(r1, r2)
    add(r6, r6, r5)
    sub(r6, r6, r3)
    add(r4, r4, r0)
    add(r4, r4, r1)
    asr(r6, r6, 4)
    asr(r4, r4, 4)
    pop({r0, r1})
    sub(r2, r0, r4)  # S + j*T is the conjugate of bin size/2 - k
    add(r3, r1, r6)
    push({r2, r3})
    add(r0, r0, r4)  # S - j*T is bin k
    sub(r1, r1, r6)
    mov(r6, r8)
    bl(POWER)
    pop({r0, r1})
    mov(r3, r8)
    mov(r6, r9)
    cmp(r3, r6)
    beq(DONE)  # the middle bin is its own partner
    add(r3, 8)
    mov(r8, r3)
    mov(r3, r6)
    sub(r3, 8)
    mov(r9, r3)
    bl(POWER)
    b(PAIR)

    # Gathers the power of (r0, r1) in the total of the bin of Z at r6, in the mode r7.
    label(POWER)
    asr(r2, r0, 16)
    asr(r4, r1, 16)
    data(2, _UXTH_R0, _UXTH_R1)
    mov(r3, r0)
    mul(r3, r2)
    mov(r5, r1)
    mul(r5, r4)
    add(r3, r3, r5)  # high times low halves, which count 2**17 times
    mul(r0, r0)
    mul(r1, r1)
    mul(r2, r2)
    mul(r4, r4)
    add(r0, r0, r1)
    adc(r2, r4)
    lsl(r1, r3, 17)
    asr(r3, r3, 15)
    add(r0, r0, r1)
    adc(r2, r3)
    data(2, _ADD_R6_R12)
    ldr(r1, [r6, 0])
    ldr(r3, [r6, 4])
    cmp(r7, _SUM)
    bne(NOT_A_SUM)
    add(r0, r0, r1)
    adc(r2, r3)
    label(STORE)
    data(2, _STORE_R0_R2_AT_R6)
    bx(lr)
    label(NOT_A_SUM)
    bcc(STORE)
    sub(r1, r1, r0)
    sbc(r3, r2)  # the carry is set unless the new power is larger
    mov(r1, 0)
    adc(r1, r7)
    lsr(r1, r1, 1)
    bcc(STORE)
    bx(lr)

    label(DONE)
    pop({r4, r5, r6, r7})
    mov(r8, r4)
    mov(r9, r5)
    mov(r10, r6)
    mov(r11, r7)


@micropython.asm_thumb
def to_floats(r0, r1, r2):
    # Each total's top 15 bits, times `factor * 2**scale`, as a 32-bit float. The factor has 15 bits too.
    # r0 is the task, r1 the totals, and r2 where the floats go.
    push({r2})
    ldr(r3, [r0, _SIZE])
    lsl(r3, r3, 1)
    add(r3, r3, r2)
    mov(r12, r3)  # the last float
    ldr(r7, [r0, _SCALE])
    add(r7, 204)  # the bias of 127, 23 fraction bits and 55 that are shifted out, less 1 for the leading one
    ldr(r0, [r0, _FACTOR])
    label(BIN)
    data(2, _LOAD_R3_R4_FROM_R1)
    mov(r6, 0)  # the total's leading zeros
    cmp(r4, 0)
    bne(BY_8)
    mov(r6, 32)
    add(r4, r3, 0)
    beq(STORE)
    mov(r3, 0)
    b(BY_8)
    label(SHIFT_8)
    lsl(r4, r4, 8)
    lsr(r5, r3, 24)
    orr(r4, r5)
    lsl(r3, r3, 8)
    add(r6, 8)
    label(BY_8)
    lsr(r5, r4, 24)
    beq(SHIFT_8)
    cmp(r4, 0)
    bmi(NORMAL)
    label(SHIFT_1)  # 25 bits are in already, so no more need to follow
    add(r6, 1)
    lsl(r4, r4, 1)
    bpl(SHIFT_1)
    label(NORMAL)
    lsr(r4, r4, 17)
    mul(r4, r0)
    lsl(r5, r4, 3)
    bcs(PACK)
    lsl(r4, r4, 1)
    add(r6, 1)
    label(PACK)
    lsr(r4, r4, 6)
    sub(r6, r7, r6)
    lsl(r6, r6, 23)
    add(r4, r4, r6)
    label(STORE)
    data(2, _STORE_R4_AT_R2)
    mov(r5, r12)
    cmp(r2, r5)
    bls(BIN)
    pop({r2})
    mov(r6, 1)
    lsl(r6, r6, 24)
    label(QUARTER)  # the first bin and the last have no twin at a negative frequency
    ldr(r4, [r2, 0])
    sub(r4, r4, r6)
    bcc(NEXT_END)  # it is zero
    str(r4, [r2, 0])
    label(NEXT_END)
    cmp(r2, r5)
    mov(r2, r12)
    bne(QUARTER)
