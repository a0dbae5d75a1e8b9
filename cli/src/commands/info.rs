//! `starfold info`.

use std::path::PathBuf;

use crate::failure::Result;
use crate::output::{json, print};

#[derive(clap::Args)]
pub(crate) struct Info {
    /// A folder, or an s3://, gs:// or az:// URL
    store: PathBuf,
    /// How to show it
    #[arg(long, default_value = "text")]
    format: Format,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    Text,
    Json,
}

impl Info {
    pub async fn run(&self) -> Result<()> {
        let info = starfold::Store::open(&self.store).await?.info().await?;
        match self.format {
            Format::Text => print(info),
            Format::Json => print(json(&info)?),
        }
    }
}
