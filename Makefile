# Each target makes its own virtual environment, and makes it again when setup.cfg changes.
PYTHON ?= python3

.PHONY: demo test test-long lint bench fuzz mutate

demo: .venv/ready
	.venv/bin/uspjob demo $(FOLDER)
	@echo "To use the commands in this shell: . .venv/bin/activate"

# The tests start many commands, which would each compile the source where Python is told not to write bytecode.
test: MARKS = not long
test-long: MARKS = long
test test-long: .venv-dev/ready
	@.venv-dev/bin/python -m compileall -q cards catpat uspjob
	OPENBLAS_NUM_THREADS=1 .venv-dev/bin/python -m pytest -q -n auto --maxprocesses 8 --dist worksteal -m "$(MARKS)" $(ARGS)

lint: .venv-dev/ready
	.venv-dev/bin/ruff check .
	.venv-dev/bin/mypy
	.venv-dev/bin/lint-imports --no-cache

bench: .venv-dev/ready
	.venv-dev/bin/python -m tests.bench $(ARGS)

fuzz: .venv-dev/ready
	.venv-dev/bin/python -m tests.fuzz $(ARGS)

mutate: .venv-dev/ready
	.venv-dev/bin/python -m tests.mutate $(ARGS)

.venv/ready: EXTRAS = plot
.venv-dev/ready: EXTRAS = dev
# The compat mode installs a plain path, which starts faster than an import hook.
%/ready: setup.cfg
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "uspjob needs Python 3.11 or later: make PYTHON=python3.11 ...")'
	$(PYTHON) -m venv $*
	$*/bin/python -m pip install --quiet --disable-pip-version-check --editable '.[$(EXTRAS)]' \
		--config-settings editable_mode=compat
	@touch $@
