fn main() -> std::process::ExitCode {
    modelc_compiler::cli::main()
}
