//! Turning a panic in other people's code into a message.

use std::cell::RefCell;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

thread_local! {
    /// The last panic's text, while this thread is inside [`catch`].
    static CAUGHT: RefCell<Option<String>> = const { RefCell::new(None) };
}

/// Runs `work`. If it panics, returns the panic's location and message without printing them.
///
/// They are not printed because the caller reports them in its own way. Panics on other
/// threads still reach the previous hook.
pub(crate) fn catch<R>(work: impl FnOnce() -> R) -> Result<R, String> {
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let previous_hook = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            let record = |slot: &RefCell<Option<String>>| {
                slot.borrow_mut().as_mut().map(|text| *text = info.to_string().replace('\n', " "))
            };
            if CAUGHT.try_with(record).ok().flatten().is_none() {
                previous_hook(info);
            }
        }));
    });
    let outer = CAUGHT.replace(Some("panicked".to_owned()));
    let result = panic::catch_unwind(AssertUnwindSafe(work));
    let text = CAUGHT.replace(outer);
    result.map_err(|_| text.unwrap_or_default())
}
