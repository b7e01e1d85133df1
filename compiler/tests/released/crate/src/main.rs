// Written by modelc. Edit the model, and generate this crate again.

#[cfg(feature = "solve")]
mod solver;
fn main() -> std::process::ExitCode {
    if std::env::args_os().nth(1).is_some_and(|word| word == "solve") {
        #[cfg(feature = "solve")]
        return modelc_runtime::cli::solve::main(&solver::Program);
        #[cfg(not(feature = "solve"))]
        return modelc_runtime::cli::fail(
            &modelc_runtime::Error::other(
                "to solve, build with `cargo build --release --features solve`",
            ),
        );
    }
    modelc_runtime::cli::main(&::shop::Program)
}
