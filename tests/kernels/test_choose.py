import pytest

from sdrfft import SdrfftError, SpectrumBlock
from sdrfft.kernels.choose import KERNELS, available_kernels
from tests.inputs import float_levels, levels_of, noise, run_block


@pytest.mark.parametrize("kernel", available_kernels())
def test_each_kernel_can_be_forced(kernel, monkeypatch):
    monkeypatch.setenv("SDRFFT_KERNEL", kernel)
    block, samples = SpectrumBlock(), noise(1024, frames=20).reshape(-1, 2)
    assert levels_of(run_block(block, samples)) == pytest.approx(float_levels(samples), abs=0.05)
    assert block.stats["kernel"] == kernel


@pytest.mark.parametrize("kernel", [*sorted(set(KERNELS) - set(available_kernels())), "sse9"])
def test_a_kernel_that_cannot_run_is_an_error(kernel, monkeypatch):
    monkeypatch.setenv("SDRFFT_KERNEL", kernel)
    with pytest.raises(SdrfftError, match=f"SDRFFT_KERNEL={kernel} .* choose from .*numpy"):
        SpectrumBlock()
