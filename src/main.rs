//! The `turbidity` program.

fn main() {
    std::process::exit(turbidity::cli::main());
}
