"""The address generators driven in float64, apart from the integer arithmetic."""

import numpy as np

from sdrfft.transform.addresses import coefficient_address, read_address, write_address


def w(e, size):
    return np.exp(-2j * np.pi * (np.asarray(e) % size) / size)


def noise(*shape):
    random = np.random.default_rng(1)
    return random.standard_normal(shape) + 1j * random.standard_normal(shape)


def run_stage(stage, x):
    k, ports, y = np.arange(stage.size // stage.radix), range(stage.radix), np.zeros(x.shape, complex)
    for l in ports:
        for m in ports:
            product = x[..., read_address(stage, k, m)] * w(coefficient_address(stage, k, m, l), stage.size)
            y[..., write_address(stage, k, l)] += product
    return y


def run_tree(branch, x):
    if ratio := len(branch.children):
        partials = [run_tree(child, x[..., j::ratio]) for j, child in enumerate(branch.children)]
        x = np.stack(partials, -1).reshape(x.shape)
    for stage in branch.stages:
        x = run_stage(stage, x)
    return x
