# `make run` and `make test` need only Rust, a C compiler and make.

.PHONY: run build test quick lint bench reference hdf5

run: build
	target/release/asg-script scripts/sod.rhai

build: hdf5
	cargo build --release --locked

test: hdf5
	cargo test --release --locked

# The edit loop: recompiles only what has changed, and runs the script tests in TESTS.
TESTS = tests/language
quick: hdf5
	CARGO_PROFILE_RELEASE_INCREMENTAL=true cargo run --release --locked -- test $(TESTS)

lint: hdf5
	cargo fmt --check
	cargo clippy --all-targets --locked -- -D warnings
	tools/install linters
	shellcheck .ci/run tools/install benches/asgard/build
	cppcheck --quiet --error-exitcode=1 --enable=warning,performance,portability --std=c++17 benches/asgard/driver.cpp
	cppcheck --quiet --error-exitcode=1 --enable=warning,performance,portability -DCELLS=64 -DSPEEDS=24 benches/dense/dense.c

# `make bench ASGARD=$(benches/asgard/build)` compares with ASGarD. ONLY=TEXT selects parts.
bench: hdf5
	ASGARD="$(ASGARD)" cargo bench --locked --bench cases -- $(ONLY)

reference: build
	target/release/asg-script doc --markdown > docs/reference.md

hdf5:
	@tools/install hdf5
