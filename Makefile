# Each target sets up what it needs in a virtual environment, with ROS 2 from PyPI.
# A lab with ROS 2 installed builds with colcon instead; see README.md.

# A distribution's Python is an optimised build, and faster than one that pyenv compiles.
# So it is the default, if it meets the prerequisites.
ifndef PYTHON
PYTHON := $(shell $(MAKE) prerequisites PYTHON=/usr/bin/python3 > /dev/null 2>&1 \
	&& echo /usr/bin/python3 || echo python3)
endif
DISTRO ?= kilted
VENV ?= .venv-$(DISTRO)

# The wheels must not meet a sourced ROS install, and no message may leave this machine.
unexport AMENT_PREFIX_PATH CMAKE_PREFIX_PATH COLCON_PREFIX_PATH LD_LIBRARY_PATH PYTHONPATH
unexport RMW_IMPLEMENTATION ROS_DISTRO _ROS_WHEELS_BOOTSTRAP_COMPLETE
export ROS_AUTOMATIC_DISCOVERY_RANGE := LOCALHOST

# Most installed modules are never imported. So pip compiles none, and Python caches those it loads.
export PIP_COMPILE := 0
unexport PYTHONDONTWRITEBYTECODE

BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip install --quiet
UV := $(BIN)/uv pip install --quiet --python $(BIN)/python
PARTS := CMakeLists.txt package.xml pyproject.toml setup.py cmake config launch msg resource robokin_ros srv
SOURCES := $(shell find $(PARTS) -name __pycache__ -prune -o -print)
ifeq ($(DISTRO),kilted)
DEPENDENCIES := --requirement pyproject.toml --extra ros
else
DEPENDENCIES := --requirement test/requirements-$(DISTRO).txt
endif

.PHONY: demo test lint bench clean prerequisites

demo: $(VENV)/installed
	$(BIN)/robokin demo

# One more worker than a small machine has cores, since the ROS tests spend much time waiting.
test: $(VENV)/tools-installed
	$(MAKE) --no-print-directory --jobs 2 lint $(VENV)/installed
	$(BIN)/pytest --numprocesses 3 --dist worksteal

lint: $(VENV)/tools-installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: $(VENV)/tools-installed
	$(MAKE) --no-print-directory $(VENV)/installed
	$(PIP) roboticstoolbox-python
	$(BIN)/python benchmark/run.py $(ARGS)

clean:
	rm -rf .venv-* _skbuild build *.egg-info .mypy_cache .pytest_cache .ruff_cache

$(BIN)/pip: | prerequisites
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: $(SOURCES) | $(BIN)/pip
	@echo "Installing ROS 2 $(DISTRO) and building the messages; this takes a minute or two."
ifeq ($(DISTRO),kilted)
	$(PIP) ".[ros]"
else
	$(PIP) --requirement test/requirements-$(DISTRO).txt
	@# From a copy, since CMake refuses NumPy's headers where they lie inside the source folder.
	rm -rf $(VENV)/source && mkdir $(VENV)/source && cp -r $(PARTS) README.md $(VENV)/source
	$(PIP) --no-build-isolation $(VENV)/source/
endif
	touch $@

# The tools, and the package's dependencies, which uv installs several times faster than pip.
# The package itself is still built and installed by pip, as it is for a user.
$(VENV)/tools-installed: setup.py $(wildcard test/requirements*.txt) | $(BIN)/pip
	$(PIP) uv
	@# uv does not read pip's configuration, so it fails where that names a mirror.
	$(UV) --requirement test/requirements.txt $(DEPENDENCIES) \
		|| { $(MAKE) $(VENV)/installed && $(PIP) --requirement test/requirements.txt; }
	touch $@

prerequisites:
	@test "$$(uname)" = Linux || { echo "The ROS 2 wheels need Linux."; exit 1; }
	@for tool in $(PYTHON) cmake c++; do command -v $$tool > /dev/null || { \
		echo "$$tool is missing. On Debian or Ubuntu: sudo apt install python3 cmake g++"; exit 1; }; done
	@$(PYTHON) -c 'import sys; sys.exit(not (3, 10) <= sys.version_info[:2] <= (3, 13))' || { \
		echo "The ROS 2 wheels need Python 3.10 to 3.13. Name one: make PYTHON=python3.12"; exit 1; }
	@$(PYTHON) -c 'import ensurepip, sysconfig; open(sysconfig.get_path("include") + "/Python.h")' \
		2> /dev/null || { echo "Python's venv or headers are missing." \
		"On Debian or Ubuntu: sudo apt install python3-venv python3-dev"; exit 1; }
