//! From what dfdx reports to an error that says what is wrong with the device.

use std::fmt::Display;

use crate::error::{DeviceFault, Error, ErrorKind};

/// dfdx unwraps some of the driver's errors, so the text is all that a panic and an error have in common.
const CODES: [(&str, DeviceFault); 10] = [
    ("CUDA_ERROR_NO_DEVICE", DeviceFault::NotFound),
    ("CUDA_ERROR_INVALID_DEVICE", DeviceFault::NotFound),
    ("CUDA_ERROR_STUB_LIBRARY", DeviceFault::NotFound),
    ("CUDA_ERROR_OUT_OF_MEMORY", DeviceFault::OutOfMemory),
    ("CUBLAS_STATUS_ALLOC_FAILED", DeviceFault::OutOfMemory),
    ("OutOfMemory", DeviceFault::OutOfMemory),
    ("CUDA_ERROR_UNSUPPORTED_PTX_VERSION", DeviceFault::OldDriver),
    ("CUDA_ERROR_SYSTEM_DRIVER_MISMATCH", DeviceFault::OldDriver),
    ("CUDA_ERROR_INVALID_PTX", DeviceFault::BuiltForAnother),
    ("CUDA_ERROR_NO_BINARY_FOR_GPU", DeviceFault::BuiltForAnother),
];

pub(super) fn device_error(report: impl Display) -> Error {
    let report = report.to_string();
    match CODES.into_iter().find(|(code, _)| report.contains(code)) {
        Some((code, fault)) => ErrorKind::Device { fault, report: code.to_owned() }.into(),
        None => ErrorKind::Device { fault: DeviceFault::Other, report }.into(),
    }
}

/// Like [`device_error`], while the GPU is opened. dfdx then asks for 0 bytes, which a driver without memory
/// pools refuses.
#[cfg(feature = "cuda")]
pub(super) fn opening_error(report: impl Display) -> Error {
    const REFUSED: &str = "CUDA_ERROR_INVALID_VALUE";
    match report.to_string().contains(REFUSED) {
        true => {
            ErrorKind::Device { fault: DeviceFault::OldDriver, report: REFUSED.to_owned() }.into()
        }
        false => device_error(report),
    }
}
