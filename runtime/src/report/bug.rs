//! What a user is told of a panic.

use std::panic::PanicHookInfo;

use crate::report::error::printable;

/// `context` names what to send beside the model.
pub fn describe(panic: &PanicHookInfo, context: &str) -> String {
    let payload = panic.payload();
    let message = payload.downcast_ref::<&str>().copied();
    let message = message.or(payload.downcast_ref::<String>().map(String::as_str));
    let place = panic.location().map(|at| format!(" at {}:{}", at.file(), at.line()));
    format!(
        "modelc stopped unexpectedly. This is a bug in modelc, not a mistake in the model\n\
         note: modelc {} on {} {}{}: {}\n\
         help: please report it, with this message, {context}the model and the files that it reads",
        env!("CARGO_PKG_VERSION"),
        std::env::consts::ARCH,
        std::env::consts::OS,
        place.unwrap_or_default(),
        printable(message.unwrap_or("no message")),
    )
}
