# Every target sets up what it needs. `demo` uses a device install, with no TensorFlow, in .venv;
# the others use a full one in .venv-dev.
PYTHON ?= python3
DEVICE := .venv/bin
DEV := .venv-dev/bin
BUILD_INPUTS := pyproject.toml setup.py constraints.txt \
	$(shell find edge_ad firmware_bridge -name '*.[ch]')
# Compiling all of TensorFlow at install takes minutes; what is imported is cached on first use.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint test-asan test-fuzz test-arm test-arm32 test-armv6 test-tflite-runtime test-package speed models

demo: .venv/ready
	$(DEVICE)/edge-ad demo

# The two workers already fill a small machine.
test: export OPENBLAS_NUM_THREADS = 1
test: .venv-dev/ready
	$(DEV)/pytest -q -n 2 --dist loadgroup --no-loadscope-reorder

lint: .venv-dev/ready
	$(DEV)/ruff check
	$(DEV)/ruff format --check
	$(DEV)/mypy
	$(DEV)/lint-imports
	PYTHON=$(DEV)/python scripts/checks/lint-c.sh
	scripts/checks/lint-js.sh
	scripts/build-web.sh --check

test-asan test-fuzz test-tflite-runtime: .venv-dev/ready
	PYTHON=$(DEV)/python scripts/checks/$@.sh

test-arm: CPU = cortex-a72
test-arm32: CPU = cortex-a7
test-armv6: CPU = arm1176
test-arm test-arm32 test-armv6: .venv-dev/ready
	PYTHON=$(DEV)/python scripts/checks/test-arm.sh --cpu $(CPU)

# FROM="wheel sdist git" checks every way to install.
test-package: .venv-dev/ready
	PYTHON=$(DEV)/python scripts/checks/$@.sh $(FROM)

# Each fails if a target is missed, which must not keep the other from running.
speed: .venv-dev/ready
	$(DEV)/uv pip install -q --python $(DEV)/python -c constraints.txt -e '.[speed]'
	$(DEV)/python scripts/benchmarks/speed_targets.py; speed=$$?; \
	$(DEV)/python scripts/benchmarks/memory_claims.py && exit $$speed

# TensorFlow's rounding depends on its thread count, and training magnifies the difference.
models test: export TF_NUM_INTRAOP_THREADS = 1
models test: export TF_NUM_INTEROP_THREADS = 1
models: .venv-dev/ready
	$(DEV)/python scripts/models/build_models.py "$(or $(EDGE_AD_DATA),$(error set EDGE_AD_DATA to the folder of the cohorts))"

# By pip and not pinned, as users install it: a Pi takes whichever versions have wheels for it.
.venv/ready: $(BUILD_INPUTS)
	$(PYTHON) -m venv .venv
	$(DEVICE)/pip install -q -e .
	touch $@

# uv unpacks each wheel once, for this environment and those of the scripts.
.venv-dev/ready: $(BUILD_INPUTS)
	$(PYTHON) -m venv .venv-dev
	$(DEV)/pip install -q -c constraints.txt uv
	$(DEV)/uv pip install -q --python $(DEV)/python -c constraints.txt -e '.[dev]'
	touch $@
