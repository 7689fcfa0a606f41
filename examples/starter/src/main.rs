//! A shop with one counter. This line gives its model every command of `spectrum`.

mod model;
#[cfg(test)]
mod tests;

fn main() -> std::process::ExitCode {
    spectrum::cli::main_with(model::build)
}
