fn main() -> std::process::ExitCode {
    asg_script::command_line()
}
