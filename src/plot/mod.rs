//! x
/// x
#[derive(clap::Args)]
pub struct Request {}
/// x
pub fn draw(_: &Request) -> crate::error::Result<Vec<std::path::PathBuf>> {
    Ok(vec![])
}
