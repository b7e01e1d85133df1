fn main() -> std::process::ExitCode {
    modelc_compiler::tool::main()
}
