PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: install demo serve test lint

install: $(VENV)/.installed

$(VENV)/.installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet -c constraints.txt -e ".[dev]"
	touch $@

demo: install
	$(BIN)/hagaha index build examples/corpus -o out/example-index
	$(BIN)/hagaha correct examples/page.png --index out/example-index -o out/demo \
		--model starter --lm ngram --explain --report out/demo/report.html
	@echo "Open out/demo/report.html to see every alternative."

serve: install
	$(BIN)/hagaha index build examples/corpus -o out/example-index
	$(BIN)/hagaha serve --data out/service --index out/example-index --model starter --lm ngram

test: install
	OMP_NUM_THREADS=1 $(BIN)/python -m pytest -n 2 --dist loadfile

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
