PYTHON ?= python3
BIN := .venv/bin
CPP := $(shell find cpp -name '*.cpp' -o -name '*.hpp')
BUILD_TOOLS := scikit-build-core pybind11 'cmeel-eigen<4' cmake ninja
# The build tools live in .venv, so that a rebuild compiles only what changed.
INSTALL := PATH="$(CURDIR)/$(BIN):$$PATH" $(BIN)/pip install --quiet --no-build-isolation -Cbuild-dir=build/dev

.PHONY: build demo test check format bench fuzz clean

build: .venv/built

.venv/tools:
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --upgrade pip $(BUILD_TOOLS)
	touch $@

.venv/built: .venv/tools pyproject.toml CMakeLists.txt $(CPP)
	$(INSTALL) -Ccmake.define.YURE_WERROR=OFF --editable '.[dev]'
	touch $@

demo: build
	$(BIN)/yure demo -o yure-demo

test: build
	$(BIN)/pytest

check: build
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/clang-format --dry-run --Werror $(CPP)
	$(INSTALL) -Ccmake.define.YURE_WERROR=ON --no-deps --editable .

format: build
	$(BIN)/ruff format .
	$(BIN)/ruff check --fix .
	$(BIN)/clang-format -i $(CPP)

bench: build
	$(BIN)/python bench/peers/install.py
	$(BIN)/pytest bench $(BENCH)

# Needs clang, with its sanitizer and fuzzer libraries.
FUZZ_SECONDS ?= 600
fuzz: build
	mkdir -p build/fuzz/corpus
	$(BIN)/python tests/fuzz/seeds.py build/fuzz/corpus
	clang++ -std=c++20 -O1 -g -Icpp -fsanitize=fuzzer,address,undefined -fno-sanitize-recover=all \
	  tests/fuzz/win.cpp cpp/formats/win.cpp -o build/fuzz/win
	cd build/fuzz && ./win corpus -max_total_time=$(FUZZ_SECONDS) -timeout=5

clean:
	rm -rf .venv .peers build dist yure-demo
