fn main() -> std::process::ExitCode {
    ohmdeck::main()
}
