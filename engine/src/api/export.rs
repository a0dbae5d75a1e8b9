//! A whole store as one answer.

use std::collections::HashSet;

use arrow::array::AsArray;
use starfold_storage::term::Term;
use starfold_storage::term::vocabulary::local_name;

use crate::output::{ColumnType, Layout};
use crate::{Answer, Error, ErrorKind, Format, Result, Store};

/// The columns of a table of entities beyond this many would make a query that is too large.
const MAX_PROPERTIES: usize = 4000;

impl Store {
    /// Every triple, ready to be [written](Answer::write) in `format`; what is written loads back to the same graph.
    ///
    /// As a table, it has the text columns `subject`, `predicate`, `object`, `kind`, `datatype`, `language` and `graph`.
    pub async fn export_triples(&self, format: Format) -> Result<Answer> {
        if matches!(format, Format::NTriples | Format::Turtle) && self.snapshot.has_named_graphs() {
            return Err(Error::new(
                ErrorKind::InvalidOption,
                format_args!("the store has named graphs, which {format} cannot hold; use nq or parquet"),
            ));
        }
        let columns = match format {
            Format::NTriples | Format::Turtle => "",
            Format::NQuads => "?graph",
            _ => {
                "(IF(isIRI(?object), 'iri', IF(isBlank(?object), 'blank', 'literal')) AS ?kind) (DATATYPE(?object) AS ?datatype)
                (IF(LANG(?object) = '', ?none, LANG(?object)) AS ?language) ?graph"
            }
        };
        let triple = "?subject ?predicate ?object";
        let mut answer = self
            .query(format!(
                "SELECT {triple} {columns} {{ {{ {triple} }} UNION {{ GRAPH ?graph {{ {triple} }} }} }}"
            ))
            .run()
            .await?;
        (answer.is_graph, answer.layout.every_column) =
            (matches!(format, Format::NTriples | Format::Turtle | Format::NQuads), Some(ColumnType::Text));
        Ok(answer)
    }

    /// A row for each subject of the default graph, or for each one of a class, and a column for each
    /// property that they have, named by its local name. A property that is multi-valued anywhere is a list.
    pub async fn export_entities(&self, class: Option<&str>) -> Result<Answer> {
        let subjects = match class.map(oxiri::Iri::parse).transpose() {
            Ok(Some(class)) => format!("?subject a {} .", Term::Iri(class.as_str())),
            Ok(None) => "{ SELECT DISTINCT ?subject { ?subject ?any ?thing } }".to_owned(),
            Err(error) => {
                return Err(Error::new(
                    ErrorKind::InvalidOption,
                    format_args!("the class must be a full IRI: {error}"),
                ));
            }
        };
        let of_class = if class.is_some() { subjects.as_str() } else { "" };
        let mut found = self
            .query(format!("SELECT DISTINCT ?p {{ {of_class} ?subject ?p ?o }} ORDER BY ?p"))
            .run()
            .await?;
        let mut properties = Vec::new();
        while let Some(batch) = found.next_batch().await? {
            properties.extend(
                batch.column(0).as_string_opt::<i32>().into_iter().flatten().flatten().map(str::to_owned),
            );
        }
        if properties.len() > MAX_PROPERTIES {
            let message = format_args!(
                "the table would have {} columns, which is more than {MAX_PROPERTIES}; choose a --class",
                properties.len()
            );
            return Err(Error::new(ErrorKind::TooLarge, message));
        }
        // Most readers take column names in any letter case.
        let mut taken = HashSet::new();
        let mut name = |iri: &str| {
            let numbered = (2..).map(|number| format!("{}_{number}", local_name(iri)));
            std::iter::once(local_name(iri).to_owned())
                .chain(numbered)
                .find(|name| taken.insert(name.to_lowercase()))
                .unwrap_or_default()
        };
        let names =
            ["subject"].into_iter().chain(properties.iter().map(String::as_str)).map(&mut name).collect();
        let (columns, optionals): (String, String) = properties
            .iter()
            .enumerate()
            .map(|(number, iri)| {
                (format!(" ?v{number}"), format!(" OPTIONAL {{ ?subject {} ?v{number} }}", Term::Iri(iri)))
            })
            .unzip();
        let rows = (1 << 21) / (properties.len() + 256);
        let mut answer = self
            .query(format!("SELECT ?subject{columns} {{ {subjects}{optionals} }}"))
            .nested(true)
            .batch_size(rows)
            .run()
            .await?;
        answer.layout = Layout { entity_columns: Some(names), ..answer.layout };
        Ok(answer)
    }
}
