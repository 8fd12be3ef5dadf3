# Each target sets up what it needs, in $(VENV), and only once.

PYTHON ?= python3
VENV ?= .venv
PYTEST_FLAGS ?= -n auto --dist loadfile
FUZZ_SECONDS ?= 60
FUZZERS ?= $(wildcard tests/fuzz/fuzz_*.py)
SOAK_MINUTES ?= 20
SOAK_SEED ?= 1

PY := $(VENV)/bin/python
PIP := $(PY) -m pip --disable-pip-version-check install --quiet
STAMPS := $(VENV)/stamps
C_SOURCES := setup.py $(wildcard sdrfft/kernels/c/*.* sdrfft/kernels/c/*/*.[ch])
# tests/firmware/test_thumb.py checks the firmware with each of these, and with the latest.
MPY_CROSS_VERSIONS := 1.25.0 1.26.0 1.26.1 1.27.0 1.28.0
# A build that stays on this machine needs no kernel that it cannot run.
FOR_THIS_CPU := SDRFFT_WITHOUT=$(shell [ -r /proc/cpuinfo ] && ! grep -qw avx512f /proc/cpuinfo && echo avx512)
SANITIZED := build/sanitize
SANITIZERS := -fsanitize=address,undefined -fno-sanitize-recover=all

# Two pips must not write to one venv at once.
.NOTPARALLEL:
.DELETE_ON_ERROR:
.PHONY: help demo test lint sanitize bench fuzz soak clean bytecode for-test

help:
	@echo "make demo      run a synthetic band, and draw it in the terminal and in demo.png"
	@echo "make test      run the tests"
	@echo "make lint      run ruff and mypy"
	@echo "make sanitize  run the kernels' tests under AddressSanitizer and UBSan"
	@echo "make bench     measure speed beside other FFT libraries, on RECORDINGS if you name some"
	@echo "make fuzz      fuzz each parser for FUZZ_SECONDS ($(FUZZ_SECONDS))"
	@echo "make soak      run a live stream under random faults for SOAK_MINUTES ($(SOAK_MINUTES))"
	@echo "make clean     remove all that these made"

demo: bytecode $(STAMPS)/extra-view $(STAMPS)/extra-plot
	@$(VENV)/bin/sdrfft demo --out demo.png
	@echo "The picture is demo.png. To have the sdrfft command:  . $(VENV)/bin/activate"

for-test: bytecode $(STAMPS)/extra-test $(MPY_CROSS_VERSIONS:%=$(STAMPS)/mpy-cross-%)

test: for-test
	SDRFFT_MPY_CROSS="$(abspath $(VENV))/mpy-cross" $(PY) -m pytest $(PYTEST_FLAGS)

# mypy reads the types of the extras.
lint: $(STAMPS)/extra-lint $(STAMPS)/extra-test
	$(PY) -m ruff check .
	$(PY) -m ruff format --check .
	$(PY) -m mypy

# The tests run on a copy of the package, which holds the sanitized library. A finding aborts them.
sanitize: $(SANITIZED)/built $(STAMPS)/extra-test
	rm -rf $(SANITIZED)/tree && mkdir $(SANITIZED)/tree
	cp -R pyproject.toml sdrfft tests $(SANITIZED)/tree
	cp $(SANITIZED)/lib/sdrfft/kernels/_native.*.so $(SANITIZED)/tree/sdrfft/kernels
	cd $(SANITIZED)/tree && LD_PRELOAD="$$($(CC) -print-file-name=libasan.so)" PYTHONMALLOC=malloc \
	    ASAN_OPTIONS=detect_leaks=0 UBSAN_OPTIONS=print_stacktrace=1 "$(abspath $(PY))" -m pytest --capture=sys -n auto --timeout=900 \
	    tests/release/sanitized.py tests/kernels/test_equal_to_model.py tests/kernels/test_entry_points.py

# Those two variables can hold NumPy, one of the peers, to slow code.
bench: BENCH := env -u OPENBLAS_CORETYPE -u OPENBLAS_L2_SIZE
bench: bytecode $(STAMPS)/extra-bench
	$(BENCH) $(PY) -m sdrfft bench $(RECORDINGS)
	if $(PY) -c "from sdrfft.kernels.choose import available_kernels as k; exit('avx512' not in k())"; then \
	    $(BENCH) SDRFFT_KERNEL=avx2 $(PY) -m sdrfft bench --size 1024 $(RECORDINGS); fi
	$(BENCH) $(PY) -m sdrfft bench --noise
	$(BENCH) $(PY) -m sdrfft bench --all
	$(BENCH) $(PY) benchmarks/workers.py

fuzz: bytecode $(STAMPS)/extra-test $(STAMPS)/extra-fuzz
	for fuzzer in $(FUZZERS); do $(PY) $$fuzzer -max_total_time=$(FUZZ_SECONDS) || exit; done

soak: bytecode $(STAMPS)/extra-test
	$(PY) -m tests.soak.soak --minutes $(SOAK_MINUTES) --seed $(SOAK_SEED)

clean:
	rm -rf build dist demo.png *.egg-info sdrfft/kernels/*.so .hypothesis .mypy_cache .pytest_cache .ruff_cache
	if [ -d $(STAMPS) ]; then rm -rf $(VENV); fi

# With PYTHONDONTWRITEBYTECODE set, every start would compile the package again.
bytecode: $(STAMPS)/installed
	@$(PY) -m compileall -q sdrfft

$(STAMPS)/venv:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null || { \
	    echo "sdrfft needs Python 3.11 or later, and $(PYTHON) is older or missing: name another, as in  make PYTHON=python3.12 $(MAKECMDGOALS)" >&2; exit 1; }
	@$(PYTHON) -c 'import ensurepip, venv' 2>/dev/null || { \
	    echo "$(PYTHON) cannot make a venv: install that part of it (Debian: apt install python3-venv)" >&2; exit 1; }
	$(PYTHON) -m venv $(VENV)
	@mkdir -p $(STAMPS) && touch $@

# The build is optional, so a library that failed to compile must not leave the last one in place.
# With no library there is no stamp, and the next make tries again.
$(STAMPS)/installed: $(C_SOURCES) pyproject.toml $(STAMPS)/venv
	@echo "Installing sdrfft in $(VENV), and compiling its kernels"
	@rm -f $@ sdrfft/kernels/_native.*.so
	@$(FOR_THIS_CPU) $(PIP) --editable .
	@if [ -f sdrfft/kernels/_native.abi3.so ]; then touch $@; else \
	    echo "The C kernels did not compile. To see why:  $(PY) -m pip install --verbose --editable ." >&2; fi

# pip's own `.[extra]` would compile the kernels again.
$(STAMPS)/extra-%: pyproject.toml $(STAMPS)/venv
	@echo "Installing the extra '$*'"
	@$(PY) .ci/requirements.py $* > $@.txt
	@$(PIP) --requirement $@.txt
	@touch $@

$(STAMPS)/setuptools: $(STAMPS)/venv
	@$(PIP) --upgrade setuptools
	@touch $@

$(STAMPS)/mpy-cross-%: $(STAMPS)/venv
	@$(PIP) --upgrade --no-deps --target $(VENV)/mpy-cross/$* "mpy-cross==$*.*"
	@touch $@

$(SANITIZED)/built: $(C_SOURCES) $(STAMPS)/setuptools
	rm -rf $(SANITIZED)
	$(FOR_THIS_CPU) SDRFFT_CFLAGS="-O1 -g1 $(SANITIZERS)" LDFLAGS="$(SANITIZERS)" \
	    $(PY) setup.py --quiet build_ext --build-lib $(SANITIZED)/lib --build-temp $(SANITIZED)/objects
	@test -f $(SANITIZED)/lib/sdrfft/kernels/_native.abi3.so && touch $@
