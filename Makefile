PYTHON ?= python3
WERROR = OFF
BIN := .venv/bin
CPP := $(shell find cpp -name '*.cpp' -o -name '*.hpp')
PACKAGE := $(shell find python -name '*.py' -o -name '*.js' -o -name '*.css')
DEMO := build/demo/yure-demo
BUILD_TOOLS := scikit-build-core pybind11 'cmeel-eigen<4' cmake ninja
# The build tools live in .venv, so that a rebuild compiles only what changed.
INSTALL := PATH="$(CURDIR)/$(BIN):$$PATH" $(BIN)/pip install --quiet --no-build-isolation -Cbuild-dir=build/dev
SANITIZED := tests/kernels tests/signal tests/geometry tests/io/test_win.py tests/io/test_steim.py \
  tests/source/test_fits.py tests/source/test_spectra.py tests/separation -k 'not (intervals or thousands or large or taup or global)'

.PHONY: build demo test check format docs figures dist tutorials lowest bench trust mutate sanitize clang aarch64 fuzz clean

build: .venv/built

.venv/tools:
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --upgrade pip $(BUILD_TOOLS)
	touch $@

.venv/built: .venv/tools pyproject.toml CMakeLists.txt $(CPP)
	$(INSTALL) -Ccmake.define.YURE_WERROR=$(WERROR) --editable '.[dev]'
	touch $@

demo: build
	$(BIN)/yure demo -o yure-demo

# One run of the demo serves the tests, the browser and the gallery.
$(DEMO)/index.html: .venv/built $(PACKAGE)
	rm -rf $(DEMO)
	$(BIN)/yure demo -o $(DEMO)

test: $(DEMO)/index.html
	OPENBLAS_NUM_THREADS=1 YURE_DEMO=$(DEMO) $(BIN)/pytest -n auto --maxprocesses 4 --dist loadfile

check: WERROR = ON
check: build
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/clang-format --dry-run --Werror $(CPP) bench/*.cpp tests/fuzz/*.cpp
	$(INSTALL) -Ccmake.define.YURE_WERROR=ON --no-deps --editable .

format: build
	$(BIN)/ruff format .
	$(BIN)/ruff check --fix .
	$(BIN)/clang-format -i $(CPP) bench/*.cpp tests/fuzz/*.cpp

# The site, in build/docs. The gallery's scripts run in their own folder, so the demo is linked there.
docs: $(DEMO)/index.html
	$(BIN)/python docs/write_reference.py
	rm -rf build/docs docs/api docs/gallery
	ln -sfn "$(CURDIR)/$(DEMO)" docs/examples/yure-demo
	$(BIN)/python -m sphinx --quiet --fail-on-warning docs build/docs

# The manual's pictures and the tutorials' output, which are kept in the repository.
figures: $(DEMO)/index.html
	$(BIN)/python docs/draw_figures.py $(DEMO)
	$(BIN)/python docs/run_tutorials.py --rewrite

# Installs its argument without extras in a clean environment outside the checkout, and runs the tutorials there.
TUTORIALS_FROM = place=$$(mktemp -d) && trap 'rm -rf "$$place"' EXIT && $(PYTHON) -m venv "$$place" && \
  "$$place/bin/pip" install --quiet --no-compile $(1) && "$$place/bin/python" docs/run_tutorials.py

# The wheel is built from the sdist.
dist: build
	rm -rf dist
	$(BIN)/python -m build
	$(call TUTORIALS_FROM,dist/*.whl)

# From the wheel, and then from a git URL, which holds only what is committed.
GIT_URL ?= git+file://$(CURDIR)
tutorials: dist
	$(call TUTORIALS_FROM,"$(GIT_URL)")

# The readers' tests, a figure's and the demo, from that wheel, with the lowest versions that pyproject.toml allows.
lowest: dist
	place=$$(mktemp -d) && trap 'rm -rf "$$place"' EXIT && \
	  $(BIN)/uv venv --quiet --python $(BIN)/python "$$place" && \
	  $(BIN)/uv pip install --quiet --python "$$place" --resolution lowest-direct --only-binary :all: -r pyproject.toml && \
	  $(BIN)/uv pip install --quiet --python "$$place" dist/*.whl pytest hypothesis && \
	  "$$place/bin/pytest" -q tests/io tests/separation/test_curves_in_view.py && cd "$$place" && bin/yure demo

# BENCH takes pytest's options, such as BENCH='-k stack --benchmark-compare'.
bench: build
	$(BIN)/python bench/peers/install.py
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest bench --benchmark-autosave --benchmark-columns=min,median,max,iqr,rounds $(BENCH)
	$(BIN)/python bench/write_page.py

# TRUST names the methods whose trials run at full size, such as TRUST=backprojection. By default all do.
trust: build
	OPENBLAS_NUM_THREADS=1 PYTHONPATH=tests $(BIN)/python -m trust $(TRUST)

# MUTATE takes the script's options, such as MUTATE=--survivors or MUTATE='python/yure/signal -n 50'.
mutate: build
	$(BIN)/python tests/mutation/run.py $(MUTATE)

# The kernels' tests under the address and undefined-behaviour sanitizers, on a second copy of the extension.
sanitize: build
	PATH="$(CURDIR)/$(BIN):$$PATH" cmake -S . -B build/sanitize -G Ninja --log-level=WARNING \
	  -DPython_EXECUTABLE="$(CURDIR)/$(BIN)/python" -Dpybind11_DIR="$$($(BIN)/python -m pybind11 --cmakedir)" \
	  -DCMAKE_CXX_FLAGS="-O0 -g1 -fsanitize=address,undefined -fno-sanitize-recover=all -D_GLIBCXX_ASSERTIONS"
	$(BIN)/ninja -C build/sanitize -j $$(getconf _NPROCESSORS_ONLN) --quiet
	LD_PRELOAD="$$($(CXX) -print-file-name=libasan.so) $$($(CXX) -print-file-name=libstdc++.so)" \
	  ASAN_OPTIONS=detect_leaks=0 YURE_TEST_CORE="$$(echo build/sanitize/_core*.so)" \
	  $(BIN)/pytest -n auto --maxprocesses 4 --dist worksteal --capture=sys -q $(SANITIZED)

# A copy of the extension in build/$@ for another compiler or processor. Little optimisation keeps the build short.
OPTIMIZE ?= -O1
JOBS ?= $(shell getconf _NPROCESSORS_ONLN)
CONFIGURE_COPY = PATH="$(CURDIR)/$(BIN):$$PATH" cmake -S . -B build/$@ -G Ninja --log-level=WARNING -DYURE_WERROR=ON \
  -Dpybind11_DIR="$$($(BIN)/python -m pybind11 --cmakedir)"
COMPILE_COPY = nice -n 15 $(BIN)/ninja -C build/$@ -j $(JOBS) --quiet
TEST_COPY = OPENBLAS_NUM_THREADS=1 YURE_TEST_CORE="$$(echo build/$@/_core*.so)" nice -n 15

# With the compiler and the C++ library of a Mac. TESTS takes pytest's options, such as TESTS=tests for the whole suite.
CLANG ?= clang++
clang: TESTS = $(SANITIZED)
clang: build
	$(CONFIGURE_COPY) -DPython_EXECUTABLE="$(CURDIR)/$(BIN)/python" \
	  -DCMAKE_CXX_COMPILER=$(CLANG) -DCMAKE_CXX_FLAGS="-stdlib=libc++ $(OPTIMIZE)"
	$(COMPILE_COPY)
	$(TEST_COPY) $(BIN)/pytest -q $(TESTS)

# Needs Debian 12 with qemu-user and g++-aarch64-linux-gnu. It takes OPTIMIZE and TESTS too.
# The tests of the envelope are nearly all dense algebra in NumPy, which is very slow to emulate.
aarch64: TESTS = tests/kernels --ignore tests/kernels/test_envelope.py
aarch64: build build/aarch64/python
	$(CONFIGURE_COPY) --toolchain "$(CURDIR)/tests/machines/aarch64.cmake" -DCMAKE_CXX_FLAGS="$(OPTIMIZE)"
	$(COMPILE_COPY)
	PYTHONPATH=python $(TEST_COPY) build/aarch64/python -m pytest -q $(TESTS)

build/aarch64/python: tests/machines/aarch64_python.sh pyproject.toml | build
	PATH="$(CURDIR)/$(BIN):$$PATH" $< build/aarch64

# Needs clang, with its sanitizer and fuzzer libraries, on x86-64.
FUZZ_SECONDS ?= 300
FUZZ_CXX := clang++ -std=c++20 -O1 -g -Icpp -fsanitize=fuzzer,address,undefined -fno-sanitize-recover=all
fuzz: build
	$(BIN)/python tests/fuzz/seeds.py build/fuzz/corpus
	$(FUZZ_CXX) tests/fuzz/win.cpp cpp/formats/win.cpp -o build/fuzz/win
	$(FUZZ_CXX) -c cpp/kernels/simd/steim.cpp -DYURE_ISA=baseline -o build/fuzz/baseline.o
	$(FUZZ_CXX) -c cpp/kernels/simd/steim.cpp -DYURE_ISA=v3 -march=x86-64-v3 -o build/fuzz/v3.o
	$(FUZZ_CXX) -c cpp/kernels/simd/steim.cpp -DYURE_ISA=v4 -march=x86-64-v4 -o build/fuzz/v4.o
	$(FUZZ_CXX) -DYURE_X86_LEVELS tests/fuzz/steim.cpp cpp/formats/steim.cpp cpp/formats/mseed_labels.cpp \
	  cpp/runtime/dispatch.cpp build/fuzz/baseline.o build/fuzz/v3.o build/fuzz/v4.o -o build/fuzz/steim
	cd build/fuzz && ./win corpus/win -max_total_time=$(FUZZ_SECONDS) -timeout=5
	cd build/fuzz && ./steim corpus/steim -max_total_time=$(FUZZ_SECONDS) -timeout=5

clean:
	rm -rf .venv .peers build dist yure-demo docs/api docs/gallery docs/examples/yure-demo
