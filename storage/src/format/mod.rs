//! The files of a store, each with its writer and its reader. `docs/store-format.md` describes them.
//!
//! Everything but the manifest is a *table*: rows cut into Parquet files, whose pages all hold the
//! same number of rows. So a row number gives its page by a shift.

mod directory;
pub(crate) mod manifest;
mod page;
mod table;
mod writer;

pub(crate) use page::{IdPage, TermPage};
pub(crate) use table::{Files, Table};
pub(crate) use writer::{FileRows, encode_file};

/// The rows in a page of ids, as a power of two.
pub(crate) const ID_PAGE_BITS: u32 = 12;

/// The Parquet schema of a table whose first `ids` columns are ids, and the others text.
fn schema(columns: &[&str], ids: usize) -> parquet::errors::Result<parquet::schema::types::TypePtr> {
    let field = |(index, name)| match index < ids {
        true => format!("required int64 {name};"),
        false => format!("required binary {name} (STRING);"),
    };
    let fields: String = columns.iter().enumerate().map(field).collect();
    Ok(parquet::schema::parser::parse_message_type(&format!("message starfold {{ {fields} }}"))?.into())
}
