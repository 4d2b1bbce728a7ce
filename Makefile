# `make run` and `make test` need only Rust, a C compiler and make.

.PHONY: run build test test-python quick lint bench reference expected-values check-expected-values hdf5 mpi test-mpi

run: build
	target/release/asg-script scripts/sod.rhai

build: hdf5
	cargo build --release --locked

# Every folder of Rust tests, except the one that needs MPI.
INTEGRATION_TESTS = $(patsubst tests/%/main.rs,--test %,$(filter-out tests/ranks/%,$(wildcard tests/*/main.rs)))
# The unit tests are a second copy of the whole crate. They do so little work that optimising it would only cost time.
UNOPTIMISED = --config profile.release.package.asg-script.opt-level=0

test: hdf5
	cargo test --release --locked $(INTEGRATION_TESTS)
	cargo test --release --locked --doc
	cargo test --release --locked --lib $(UNOPTIMISED)

# The binary for `mpirun` and `srun` goes into target/mpi, so that the plain one needs no MPI library.
# The intermediate files stay in target, where both builds share the compiled dependencies.
WITH_MPI = --features mpi --target-dir target/mpi --config 'build.build-dir="target"'

mpi: hdf5
	@tools/install mpi
	cargo build --release --locked $(WITH_MPI)

test-mpi: hdf5
	@tools/install mpi
	cargo test --release --locked $(WITH_MPI) --test ranks -- --test-threads 1

test-python: build
	tools/install python
	cd python && ../target/venv/bin/python -B -m pytest --quiet -p no:cacheprovider
	$(REGENERATE) --check thin_gas_1x1v gravity_1x2v linear_1x2v ars222_2x2v ars443_1x2v drift_1x3v

# The 16-digit values in the script tests come from the dense solver in reference/. `make test-python` checks the quickest.
REGENERATE = target/venv/bin/python -B reference/regenerate.py

expected-values:
	tools/install python
	$(REGENERATE)

check-expected-values:
	tools/install python
	$(REGENERATE) --check

# The edit loop: recompiles only what has changed, and runs the script tests in TESTS.
# Small codegen units let the compiler reuse most of its earlier work.
TESTS = tests/language
INCREMENTAL = --config profile.release.incremental=true --config profile.release.package.asg-script.codegen-units=256

quick: hdf5
	cargo run --release --locked $(INCREMENTAL) -- test $(TESTS)

# In the release profile, clippy reuses the build scripts and macros that the other targets have compiled.
lint: hdf5
	cargo fmt --check
	cargo clippy --release --all-targets --locked -- -D warnings
	tools/install mpi
	cargo clippy --release --all-targets --locked --features mpi -- -D warnings
	tools/install linters
	tools/install python
	target/venv/bin/ruff check --no-cache python reference
	target/venv/bin/mypy --config-file python/pyproject.toml --cache-dir target/mypy python
	target/venv/bin/mypy --config-file reference/pyproject.toml --cache-dir target/mypy reference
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
