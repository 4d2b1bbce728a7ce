# `make run` and `make test` need only Rust, a C compiler and make.

.PHONY: run build test test-python quick lint bench reference hdf5 mpi test-mpi

run: build
	target/release/asg-script scripts/sod.rhai

build: hdf5
	cargo build --release --locked

test: hdf5
	cargo test --release --locked

# For `mpirun` and `srun`. It has a target folder of its own, so that the plain binary needs no MPI library.
mpi: hdf5
	@tools/install mpi
	cargo build --release --locked --features mpi --target-dir target/mpi

test-mpi: hdf5
	@tools/install mpi
	cargo test --release --locked --features mpi --target-dir target/mpi --test ranks -- --test-threads 1

# It uses the binary that `make test` builds.
test-python: hdf5
	cargo test --release --locked --no-run
	tools/install python
	cd python && ../target/venv/bin/python -B -m pytest --quiet -p no:cacheprovider

# The edit loop: recompiles only what has changed, and runs the script tests in TESTS.
TESTS = tests/language
quick: hdf5
	CARGO_PROFILE_RELEASE_INCREMENTAL=true cargo run --release --locked -- test $(TESTS)

lint: hdf5
	cargo fmt --check
	cargo clippy --all-targets --locked -- -D warnings
	tools/install mpi
	cargo clippy --all-targets --locked --features mpi -- -D warnings
	tools/install linters
	tools/install python
	target/venv/bin/ruff check --no-cache python
	target/venv/bin/mypy --config-file python/pyproject.toml --cache-dir target/mypy python
	shellcheck .ci/run tools/install benches/asgard/build
	cppcheck --quiet --error-exitcode=1 --enable=warning,performance,portability --std=c++17 benches/asgard/driver.cpp
	cppcheck --quiet --error-exitcode=1 --enable=warning,performance,portability -DCELLS=64 -DSPEEDS=24 benches/dense/dense.c

# `make bench ASGARD=$(benches/asgard/build)` compares with ASGarD. ONLY=TEXT selects parts.
# The parts named "ranks" need `make mpi` first.
bench: hdf5
	ASGARD="$(ASGARD)" cargo bench --locked --bench cases -- $(ONLY)

reference: build
	target/release/asg-script doc --markdown > docs/reference.md

hdf5:
	@tools/install hdf5
