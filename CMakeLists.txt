cmake_minimum_required(VERSION 3.21)
project(yure LANGUAGES CXX)

option(YURE_WERROR "Treat warnings as errors" OFF)
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)

find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 CONFIG REQUIRED)
find_package(Threads REQUIRED)

# Eigen's headers come with the cmeel-eigen wheel, which puts them under cmeel.prefix on Python's path.
execute_process(
  COMMAND "${Python_EXECUTABLE}" -c "import sys; print(*(p + '/cmeel.prefix/include' for p in sys.path), sep=';')"
  OUTPUT_VARIABLE eigen_hints OUTPUT_STRIP_TRAILING_WHITESPACE)
find_path(EIGEN_INCLUDE Eigen/Dense HINTS ${eigen_hints} PATH_SUFFIXES eigen3 REQUIRED NO_CACHE)

include_directories(SYSTEM "${EIGEN_INCLUDE}")
include_directories(cpp)
# Without errno, sqrt is one instruction and its loops vectorise. No result changes.
add_compile_options(-Wall -Wextra -Wshadow -fno-math-errno $<$<BOOL:${YURE_WERROR}>:-Werror>)

file(GLOB simd_sources CONFIGURE_DEPENDS cpp/kernels/simd/*.cpp)
file(GLOB plain_sources CONFIGURE_DEPENDS cpp/*/*.cpp)
# Link-time optimisation could move code between CPU levels, so pybind11's extras stay off.
pybind11_add_module(_core NO_EXTRAS ${plain_sources})
target_link_libraries(_core PRIVATE Threads::Threads)
# pybind11's headers take most of a binding's compile time, so the bindings are compiled as one.
file(GLOB binding_sources CONFIGURE_DEPENDS cpp/bindings/*.cpp)
set_source_files_properties(${binding_sources} PROPERTIES UNITY_GROUP bindings)
set_target_properties(_core PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)

function(add_cpu_level name)
  add_library(simd_${name} OBJECT ${simd_sources})
  target_compile_definitions(simd_${name} PRIVATE YURE_ISA=${name})
  target_compile_options(simd_${name} PRIVATE -ffp-contract=fast -fno-trapping-math ${ARGN})
  target_link_libraries(_core PRIVATE simd_${name})
endfunction()

add_cpu_level(baseline)
# A Mac may build for the other kind of processor, or for both at once.
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64" AND NOT CMAKE_OSX_ARCHITECTURES MATCHES "arm64")
  add_cpu_level(v3 -march=x86-64-v3 -mtune=skylake)
  add_cpu_level(v4 -march=x86-64-v4 -mtune=skylake-avx512 -mprefer-vector-width=512)
  target_compile_definitions(_core PRIVATE YURE_X86_LEVELS)
else()
  # Arm's compilers would fuse every multiply and add. As on x86-64, only the loops in simd may.
  target_compile_options(_core PRIVATE -ffp-contract=off)
endif()

install(TARGETS _core DESTINATION yure)
