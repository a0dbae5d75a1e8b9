# N-Triples for the queries beside this file, which also want a social graph. One subject has two
# very long lists, and one key belongs to half of the items.
function link(subject, predicate, object) { print "<urn:x:" subject "> <urn:x:" predicate "> " object " ." }
BEGIN {
    for (n = 0; n < 1000000; n++) {
        link("all", "item", "<urn:x:i" n ">")
        link("i" n, "key", "<urn:x:k" (n % 2 ? n % 100000 : 0) ">")
        link("i" n, "weight", "\"" n * 7919 % 1000003 / 8 "\"^^<http://www.w3.org/2001/XMLSchema#double>")
        if (n < 200000) link("all", "tag", "<urn:x:t" n ">")
        if (n < 100000) link("k" n, "name", "\"key " n "\"")
    }
}
