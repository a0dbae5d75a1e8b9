//! Decodes one Parquet page.

use std::sync::{Arc, LazyLock};

use bytes::Bytes;
use parquet::basic::{Compression, ZstdLevel};
use parquet::column::reader::ColumnReaderImpl;
use parquet::data_type::{ByteArrayType, DataType, Int64Type};
use parquet::errors::{ParquetError, Result};
use parquet::file::metadata::ColumnChunkMetaData;
use parquet::file::serialized_reader::SerializedPageReader;
use parquet::schema::types::SchemaDescriptor;

use crate::term::Id;

pub(crate) type IdPage = Arc<Vec<Id>>;

/// The keys of consecutive terms.
pub(crate) struct TermPage {
    text: String,
    /// Where each key starts, and where the last one ends.
    offsets: Vec<u32>,
}

impl TermPage {
    pub fn len(&self) -> usize {
        self.offsets.len() - 1
    }

    #[inline]
    pub fn key(&self, row: usize) -> Option<&str> {
        self.text.get(*self.offsets.get(row)? as usize..*self.offsets.get(row + 1)? as usize)
    }

    pub fn bytes(&self) -> usize {
        self.text.len() + 4 * self.offsets.len()
    }
}

pub(super) fn decode_ids(page: Bytes, rows: usize) -> Result<IdPage> {
    let values = decode::<Int64Type>(page, rows, 0, Compression::UNCOMPRESSED)?;
    Ok(Arc::new(values.into_iter().map(|value| value as Id).collect()))
}

pub(super) fn decode_terms(page: Bytes, rows: usize) -> Result<Arc<TermPage>> {
    let values = decode::<ByteArrayType>(page, rows, 1, Compression::ZSTD(ZstdLevel::default()))?;
    let mut text = Vec::with_capacity(values.iter().map(|value| value.len()).sum());
    let mut offsets = Vec::with_capacity(rows + 1);
    offsets.push(0);
    for value in &values {
        text.extend_from_slice(value.data());
        offsets.push(text.len() as u32);
    }
    let text = String::from_utf8(text).map_err(|error| error.utf8_error())?;
    Ok(Arc::new(TermPage { text, offsets }))
}

fn decode<T: DataType>(
    page: Bytes,
    rows: usize,
    column: usize,
    compression: Compression,
) -> Result<Vec<T::T>> {
    static SCHEMA: LazyLock<Option<SchemaDescriptor>> =
        LazyLock::new(|| super::schema(&["id", "term"], 1).ok().map(SchemaDescriptor::new));
    let descriptor = SCHEMA.as_ref().ok_or(ParquetError::General("no schema".to_owned()))?.column(column);
    let chunk = ColumnChunkMetaData::builder(Arc::clone(&descriptor))
        .set_compression(compression)
        .set_total_compressed_size(page.len() as i64)
        .build()?;
    let pages = SerializedPageReader::new(Arc::new(page), &chunk, rows, None)?;
    let mut values = Vec::with_capacity(rows);
    ColumnReaderImpl::<T>::new(descriptor, Box::new(pages)).read_records(rows, None, None, &mut values)?;
    if values.len() == rows {
        Ok(values)
    } else {
        Err(ParquetError::General("a page is short of rows".to_owned()))
    }
}
