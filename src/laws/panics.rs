//! Turning a plug-in's panic into a message.

use std::cell::RefCell;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

thread_local! {
    /// The last panic's text, while this thread is inside [`catch`].
    static CAUGHT: RefCell<Option<String>> = const { RefCell::new(None) };
}

/// Runs `work`, and returns the place and the message of its panic, which is not printed.
///
/// Shrinking repeats a panic hundreds of times. Other threads' panics reach the earlier hook.
pub(super) fn catch<R>(work: impl FnOnce() -> R) -> Result<R, String> {
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let earlier = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            let keep = |slot: &RefCell<Option<String>>| {
                slot.borrow_mut().as_mut().map(|text| *text = info.to_string().replace('\n', " "))
            };
            if CAUGHT.try_with(keep).ok().flatten().is_none() {
                earlier(info);
            }
        }));
    });
    let outer = CAUGHT.replace(Some("panicked".to_owned()));
    let result = panic::catch_unwind(AssertUnwindSafe(work));
    let text = CAUGHT.replace(outer);
    result.map_err(|_| text.unwrap_or_default())
}
