benchmarks := env("STARFOLD_BENCHMARKS", cache_directory() / "starfold" / "benchmarks")
starfold_bench := "cargo run --release --quiet --bin starfold-bench --"

# Rerun the papers' experiments
paper *ARGS:
    {{starfold_bench}} paper --out "{{benchmarks}}/paper" {{ARGS}}

# Measure Starfold beside Oxigraph, Virtuoso, maplib and DuckDB; a peer that cannot be installed is absent
peers products="25000" *ARGS="--queries bench/workloads/nesting --http-queries bench/workloads/lookups --http-queries bench/workloads/analytics":
    mkdir -p "{{benchmarks}}"
    -test -d "{{benchmarks}}/venv" || python3 -m venv "{{benchmarks}}/venv"
    -"{{benchmarks}}/venv/bin/pip" install --quiet oxigraph maplib duckdb
    -command -v virtuoso-t || apt-get install --yes --no-install-recommends virtuoso-opensource-7-bin
    cargo build --release --workspace
    cargo run --release --quiet --bin starfold-datasets -- bsbm --products {{products}} > "{{benchmarks}}/bsbm.nt"
    PATH="{{benchmarks}}/venv/bin:$PATH" {{starfold_bench}} peers --data "{{benchmarks}}/bsbm.nt" --out "{{benchmarks}}/peers" {{ARGS}}

# Run the criterion benches
micro *ARGS:
    cargo bench --workspace --bench engine -- {{ARGS}}
