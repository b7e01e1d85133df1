fn main() -> Result<(), modelc_compiler::BuildError> {
    modelc_compiler::build("by_script", "by_script/net.san")
}
