//! Turns a panic in another crate's parser into an error.

use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

use crate::error::Fault;

thread_local!(static IS_GUARDED: Cell<bool> = const { Cell::new(false) });

/// The readers of workbooks and Parquet files index with what a damaged file says. `parse` must not
/// be used again after a fault.
pub(super) fn guarded<T>(parse: impl FnOnce() -> Result<T, Fault>) -> Result<T, Fault> {
    // The hook would print the panic, so it is passed over while this thread is in here.
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let usual = panic::take_hook();
        panic::set_hook(Box::new(move |panic| {
            if !IS_GUARDED.get() {
                usual(panic);
            }
        }));
    });
    let was_guarded = IS_GUARDED.replace(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(parse));
    IS_GUARDED.set(was_guarded);
    outcome.unwrap_or_else(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str);
        Err(damaged(text.or(panic.downcast_ref().copied()).unwrap_or("it cannot be parsed")))
    })
}

pub(super) fn damaged(cause: impl std::fmt::Display) -> Fault {
    let cause: String = cause.to_string().chars().filter(|c| !c.is_control()).take(200).collect();
    Fault::new(format!("the file is cut short or damaged: {cause}"))
}
