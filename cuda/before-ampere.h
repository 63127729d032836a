// Lets dfdx's kernels compile for a GPU below compute capability 8.0, such as the T4.
// dfdx defines two functions for those GPUs that CUDA now has itself, so its own get other names.
#include <cuda_fp16.h>

#if __CUDA_ARCH__ < 800
#define __hmax_nan dfdx_half_max_nan
#define __hmin_nan dfdx_half_min_nan
#endif
