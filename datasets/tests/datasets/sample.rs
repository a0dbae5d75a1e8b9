use oxttl::TurtleParser;
use starfold_datasets::SAMPLE_GRAPH;

#[test]
fn is_valid_turtle_of_the_documented_size() {
    let triples: Result<Vec<_>, _> = TurtleParser::new().for_slice(SAMPLE_GRAPH).collect();
    assert_eq!(triples.unwrap().len(), 217);
}
