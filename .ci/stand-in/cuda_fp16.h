// Takes the place of CUDA's header, so that g++ compiles dfdx's kernels for the processor.
#pragma once

#include <cmath>
#include <cstddef>
#include <utility>

#define __global__
#define __device__ static inline
#define __forceinline__

// Only kernels that are never launched here share memory between their threads.
#define __shared__
void __syncthreads();

struct Dimension {
    unsigned x;
};
extern Dimension gridDim, blockDim, blockIdx, threadIdx;

using std::isnan;

template <class Number> static Number min(Number a, Number b) { return b < a ? b : a; }
template <class Number> static Number max(Number a, Number b) { return a < b ? b : a; }

// The half-precision kernels are compiled too, but never launched.
using __half = _Float16;
__half unused_half(__half, __half = 0);
#define __half2float float
#define __float2half __half
#define __hisnan(x) ((x) != (x))
#define __habs unused_half
#define __hmax_nan unused_half
#define __hmin_nan unused_half
#define hcos unused_half
#define hexp unused_half
#define hlog unused_half
#define hsin unused_half
#define hsqrt unused_half

// A launch gives a kernel's arguments as an array of pointers.
template <class... Argument, std::size_t... index>
void unpack(void (*kernel)(Argument...), void** arguments, std::index_sequence<index...>) {
    kernel(*static_cast<Argument*>(arguments[index])...);
}

template <class... Argument> void unpack(void (*kernel)(Argument...), void** arguments) {
    unpack(kernel, arguments, std::index_sequence_for<Argument...>());
}

#define LAUNCHER(kernel) \
    extern "C" void launch_##kernel(void** arguments) { unpack(kernel, arguments); }
