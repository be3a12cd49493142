# The toolchain of `make aarch64`. It builds for the Python that aarch64_python.sh has put in build/aarch64.
set(CMAKE_SYSTEM_NAME Linux)
set(CMAKE_SYSTEM_PROCESSOR aarch64)
set(CMAKE_CXX_COMPILER aarch64-linux-gnu-g++)

cmake_path(SET folder NORMALIZE "${CMAKE_CURRENT_LIST_DIR}/../../build/aarch64")
set(Python_EXECUTABLE "${folder}/python")
file(GLOB Python_INCLUDE_DIR "${folder}/root/usr/include/python3.*")
set(PYBIND11_USE_CROSSCOMPILING OFF)  # pybind11 may question that Python, which starts qemu by itself

# Debian's pyconfig.h includes the processor's own from usr/include.
add_compile_options("-idirafter${folder}/root/usr/include")
# GCC fuses multiplies and adds only among its expensive optimisations, and the tests should see that rounding.
add_compile_options(-fexpensive-optimizations)
# It would also print a note on each argument that GCC 9 passed otherwise.
add_compile_options(-Wno-psabi)
