// A stand-in for the calls of NVIDIA's driver and of cuBLAS that dfdx makes. Each finishes before it returns.
//
// STAND_IN_FAULT may be `no-device`, `no-pools`, `old-driver` or `little-memory`.
// With STAND_IN_COUNTS, the numbers of uploads and of waits are written to that file at the end.

#include <dlfcn.h>

#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <map>
#include <mutex>
#include <string>

#include "cuda_fp16.h"

Dimension gridDim, blockDim, blockIdx, threadIdx;

namespace {

enum Status {
    SUCCESS = 0,
    INVALID_VALUE = 1,
    OUT_OF_MEMORY = 2,
    CUBLAS_INVALID_VALUE = 7,
    NO_DEVICE = 100,
    UNSUPPORTED_PTX_VERSION = 222,
    NOT_FOUND = 500,
};

// This holds the default networks, but not their gradients.
constexpr size_t LITTLE_MEMORY = 1300000;

using Launcher = void (*)(void**);
using Lock = std::lock_guard<std::mutex>;

// It is never freed, because a thread may still use it while the program ends.
struct Device {
    std::mutex mutex;
    std::map<const char*, size_t> allocations;
    size_t bytes = 0;
    long uploads = 0, waits = 0;
}& device = *new Device;

bool has_fault(const char* name) {
    const char* fault = getenv("STAND_IN_FAULT");
    return fault && !strcmp(fault, name);
}

[[noreturn]] void fail(const char* reason) {
    fprintf(stderr, "stand-in driver: %s\n", reason);
    abort();
}

void check_allocated(const void* address, size_t size) {
    auto start = static_cast<const char*>(address);
    auto after = device.allocations.upper_bound(start);
    bool is_inside = after != device.allocations.begin() && start + size <= std::prev(after)->first + std::prev(after)->second;
    if (size > 0 && !is_inside) fail("an access is outside the device's memory");
}

// A matrix of cuBLAS is stored by columns, and may be read as its transpose.
struct Matrix {
    float* entries;
    int stride;
    bool is_transposed;

    float& at(int row, int column) const {
        return is_transposed ? entries[row * stride + column] : entries[column * stride + row];
    }

    bool holds(int rows, int columns) const {
        check_allocated(entries, sizeof(float) * (&at(rows - 1, columns - 1) - entries + 1));
        return stride >= (is_transposed ? columns : rows);
    }
};

[[gnu::destructor]] void write_counts() {
    const char* path = getenv("STAND_IN_COUNTS");
    if (FILE* file = path ? fopen(path, "w") : nullptr) {
        fprintf(file, "%ld %ld\n", device.uploads, device.waits);
        fclose(file);
    }
}

}  // namespace

__half unused_half(__half, __half) { fail("a half-precision kernel was launched"); }

extern "C" {

#define DOES_NOTHING(name) \
    int name() { return SUCCESS; }
#define GIVES_A_HANDLE(name) \
    int name(void** handle) { return *handle = &device, SUCCESS; }
#define IS_NEVER_CALLED(name) \
    int name() { fail(#name " is not provided"); }

DOES_NOTHING(cuCtxSetCurrent)
DOES_NOTHING(cuDevicePrimaryCtxRelease_v2)
DOES_NOTHING(cuEventDestroy_v2)
DOES_NOTHING(cuEventRecord)
DOES_NOTHING(cuModuleUnload)
DOES_NOTHING(cuStreamDestroy_v2)
DOES_NOTHING(cuStreamWaitEvent)
DOES_NOTHING(cublasDestroy_v2)
DOES_NOTHING(cublasSetStream_v2)
GIVES_A_HANDLE(cuDevicePrimaryCtxRetain)
GIVES_A_HANDLE(cuEventCreate)
GIVES_A_HANDLE(cuStreamCreate)
GIVES_A_HANDLE(cublasCreate_v2)
IS_NEVER_CALLED(cuGetErrorName)
IS_NEVER_CALLED(cuMemcpyDtoD_v2)
IS_NEVER_CALLED(cuMemcpyDtoH_v2)
IS_NEVER_CALLED(cuMemcpyHtoD_v2)
IS_NEVER_CALLED(cuMemsetD8_v2)
IS_NEVER_CALLED(cuModuleLoad)

int cuInit() { return has_fault("no-device") ? NO_DEVICE : SUCCESS; }

int cuGetErrorString(int, const char** text) { return *text = "an error of the stand-in", SUCCESS; }

int cuDeviceGet(int* ordinal) { return *ordinal = 0, SUCCESS; }

// The only attribute that is asked for is whether there are memory pools.
int cuDeviceGetAttribute(int* value) { return *value = !has_fault("no-pools"), SUCCESS; }

int cuStreamSynchronize() {
    Lock lock(device.mutex);
    return device.waits++, SUCCESS;
}

int cuMemAllocAsync(char** address, size_t size) {
    Lock lock(device.mutex);
    *address = nullptr;
    if (size == 0) return SUCCESS;
    if (has_fault("little-memory") && device.bytes + size > LITTLE_MEMORY) return OUT_OF_MEMORY;
    // These bytes are NaN, so that reading before writing shows.
    *address = static_cast<char*>(memset(malloc(size), 0xff, size));
    device.allocations[*address] = size;
    return device.bytes += size, SUCCESS;
}

int cuMemAlloc_v2(char** address, size_t size) {
    return size == 0 ? INVALID_VALUE : cuMemAllocAsync(address, size);
}

int cuMemFreeAsync(char* address) {
    Lock lock(device.mutex);
    if (!address) return SUCCESS;
    auto allocation = device.allocations.extract(address);
    if (!allocation) fail("memory is freed that is not allocated");
    free(address);
    return device.bytes -= allocation.mapped(), SUCCESS;
}

int cuMemFree_v2(char* address) { return cuMemFreeAsync(address); }

int cuMemcpyHtoDAsync_v2(void* to, const void* from, size_t size) {
    Lock lock(device.mutex);
    check_allocated(to, size);
    return device.uploads++, memcpy(to, from, size), SUCCESS;
}

int cuMemcpyDtoHAsync_v2(void* to, const void* from, size_t size) {
    Lock lock(device.mutex);
    check_allocated(from, size);
    return memcpy(to, from, size), SUCCESS;
}

int cuMemcpyDtoDAsync_v2(void* to, const void* from, size_t size) {
    Lock lock(device.mutex);
    check_allocated(from, size);
    check_allocated(to, size);
    return memcpy(to, from, size), SUCCESS;
}

int cuMemsetD8Async(void* to, unsigned char byte, size_t size) {
    Lock lock(device.mutex);
    check_allocated(to, size);
    if (size > 0) memset(to, byte, size);
    return SUCCESS;
}

int cuModuleLoadData(char** module, const char* ptx) {
    return has_fault("old-driver") ? UNSUPPORTED_PTX_VERSION : (*module = strdup(ptx), SUCCESS);
}

// The kernel must be in the PTX that nvcc made, but what runs is the one that g++ made.
int cuModuleGetFunction(void** function, const char* module, const char* name) {
    bool is_compiled = strstr(module, (std::string(".entry ") + name + "(").c_str());
    *function = dlsym(RTLD_DEFAULT, (std::string("launch_") + name).c_str());
    return is_compiled && *function ? SUCCESS : NOT_FOUND;
}

// The threads run one after another, so a kernel must not wait for its other threads.
int cuLaunchKernel(Launcher launch, unsigned blocks, unsigned, unsigned, unsigned threads, unsigned, unsigned,
                   unsigned, void*, void** arguments) {
    Lock lock(device.mutex);
    if (blocks == 0 || threads == 0) return INVALID_VALUE;
    gridDim.x = blocks;
    blockDim.x = threads;
    for (blockIdx.x = 0; blockIdx.x < blocks; blockIdx.x++) {
        for (threadIdx.x = 0; threadIdx.x < threads; threadIdx.x++) launch(arguments);
    }
    return SUCCESS;
}

// C = alpha·A·B + beta·C, where C is not read if beta is 0.
int cublasSgemm_v2(void*, int transposes_a, int transposes_b, int rows, int columns, int depth, const float* alpha,
                   float* a, int a_stride, float* b, int b_stride, const float* beta, float* c, int c_stride) {
    Lock lock(device.mutex);
    Matrix left{a, a_stride, transposes_a != 0}, right{b, b_stride, transposes_b != 0}, result{c, c_stride, false};
    if (!left.holds(rows, depth) || !right.holds(depth, columns) || !result.holds(rows, columns)) {
        return CUBLAS_INVALID_VALUE;
    }
    for (int column = 0; column < columns; column++) {
        for (int row = 0; row < rows; row++) {
            float sum = 0;
            for (int inner = 0; inner < depth; inner++) sum += left.at(row, inner) * right.at(inner, column);
            result.at(row, column) = *alpha * sum + (*beta == 0 ? 0 : *beta * result.at(row, column));
        }
    }
    return SUCCESS;
}

}  // extern "C"
