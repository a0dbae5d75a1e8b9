//! The IRIs of the common vocabularies, in N-Triples form.

macro_rules! namespace {
    ($module:ident = $base:literal { $($name:ident = $local:literal,)+ }) => {
        pub(crate) mod $module {
            $(pub(crate) const $name: &str = concat!("<", $base, $local, ">");)+
        }
    };
}
pub(crate) use namespace;

namespace!(rdf = "http://www.w3.org/1999/02/22-rdf-syntax-ns#" {
    TYPE = "type",
});

namespace!(rdfs = "http://www.w3.org/2000/01/rdf-schema#" {
    COMMENT = "comment",
    LABEL = "label",
    SUB_CLASS_OF = "subClassOf",
});

namespace!(xsd = "http://www.w3.org/2001/XMLSchema#" {
    BOOLEAN = "boolean",
    DATE = "date",
    DATE_TIME = "dateTime",
    DOUBLE = "double",
    INTEGER = "integer",
    STRING = "string",
});

namespace!(dc = "http://purl.org/dc/elements/1.1/" {
    DATE = "date",
    PUBLISHER = "publisher",
    TITLE = "title",
});

namespace!(foaf = "http://xmlns.com/foaf/0.1/" {
    AGE = "age",
    HOMEPAGE = "homepage",
    KNOWS = "knows",
    MBOX_SHA1SUM = "mbox_sha1sum",
    NAME = "name",
    PERSON = "Person",
});

namespace!(rev = "http://purl.org/stuff/rev#" {
    REVIEW = "Review",
    REVIEWER = "reviewer",
    TEXT = "text",
});
