"""`hagaha correct`: correct a manuscript and write its pages and reports."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from hagaha.cli import options
from hagaha.cli.console import Failures, counted, showing_progress
from hagaha.errors import InputError
from hagaha.page import Page
from hagaha.profile import NO_PROFILE, Profile
from hagaha.settings import Settings

app = typer.Typer()
_DEFAULTS = Settings()


@app.command()
def correct(
    inputs: options.Inputs,
    index: options.IndexOption,
    output: options.Outdir,
    format: options.FormatOption = None,
    vote: options.VoteOption = options.Vote.weighted,
    method: options.Method = None,
    before: options.Before = None,
    after: options.After = None,
    profile: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A profile made by `hagaha learn`.")
    ] = None,
    transcription: Annotated[
        list[Path] | None,
        typer.Option(metavar="INPUT", help="Another transcription of the same pages, to vote too."),
    ] = None,
    min_confidence: Annotated[
        float | None,
        typer.Option(
            min=0,
            max=1,
            help="Make no change that is less likely than this.",
            show_default=f"the profile's, or {_DEFAULTS.min_confidence}",
        ),
    ] = None,
    language_guard: Annotated[
        bool, typer.Option(help="Never turn Judeo-Arabic, Yiddish or Ladino into Hebrew.")
    ] = True,
    languages: Annotated[
        str | None, typer.Option(metavar="FILE", help="A model of `hagaha train-languages`.")
    ] = None,
    lm: options.LanguageModel = "auto",
    model: options.Models = None,
    enhance: options.Enhance = False,
    no_cache: options.NoCache = False,
    segmenter: options.Segmenter = None,
    device: options.Device = "auto",
    beams: Annotated[
        int, typer.Option(min=1, help="The width of the CTC search.")
    ] = _DEFAULTS.beams,
    recognize: options.Recognize = False,
    report: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Also write one HTML report of all the changes."),
    ] = None,
    title: Annotated[str, typer.Option(help="The report's; by default the input's name.")] = "",
    variants: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write the scribe's variants as CSV.")
    ] = None,
    explain: Annotated[
        bool, typer.Option("--explain", help="Print each change with its evidence.")
    ] = False,
    alternatives: options.Alternatives = False,
    encoding: options.Encoding = None,
    column: options.Column = None,
    jobs: options.Jobs = 0,
    scheduler: options.Scheduler = None,
) -> None:
    """Correct a manuscript against a corpus."""
    from hagaha.formats import render_report
    from hagaha.formats.explain import explanation
    from hagaha.formats.variants import render_variants
    from hagaha.index.store import Index
    from hagaha.io.files import write_file
    from hagaha.pipeline.resume import writing_to
    from hagaha.pipeline.run import Run
    from hagaha.reuse.inputs import VoteInputs

    summarised = bool(report or variants or explain)
    settings = options.settings_of(
        vote=vote.value,
        methods=tuple(method or ()),
        before=tuple(before or ()),
        after=tuple(after or ()),
        min_confidence=_DEFAULTS.min_confidence if min_confidence is None else min_confidence,
        model=",".join(model or ["auto"]),
        enhance=enhance,
        cache=not no_cache,
        segmenter=segmenter,
        device=device,
        lm=lm,
        beams=beams,
        recognize=recognize,
        language_guard=language_guard,
        languages=languages,
        evidence=summarised or alternatives or format in ("json", "html", "tei"),
        jobs=jobs,
        scheduler=scheduler,
    )
    opened, failures = Index.open(index), Failures()
    learned = Profile.load(profile) if profile else NO_PROFILE
    pages = options.pages_of(inputs, failures, encoding, column)
    others = [
        page
        for path in transcription or ()
        for page in _others(path, pages, failures, encoding, column)
    ]
    options.claim_pages(pages, output, format)
    with writing_to(
        output, format, summarise=summarised, on_error=failures, alternatives=alternatives
    ) as write:
        with showing_progress() as progress:
            run = Run(
                pages,
                opened,
                settings,
                VoteInputs(learned, transcriptions=others),
                on_error=failures,
                progress=progress,
            )
            written = write(run)
        if explain:
            print(*map(explanation, written.summaries), sep="\n")
        if variants:
            write_file(variants, render_variants(written.summaries))
        if report:
            write_file(report, render_report(written.summaries, title or options.title_of(inputs)))
    changes = counted(written.changes, "change")
    print(f"{counted(written.pages, 'page')} written to {output}, with {changes}")
    failures.exit_if_any()


def _others(
    path: Path, pages: list[Page], failures: Failures, encoding: str | None, column: str | None
) -> list[Page]:
    from hagaha.evaluation import as_seen

    others = options.pages_of([path], failures, encoding, column)
    if len(others) == len(pages) == 1:
        return [replace(others[0], name=pages[0].name)]
    names = {as_seen(page.name): page.name for page in pages}
    others = [replace(page, name=names.get(as_seen(page.name), page.name)) for page in others]
    if not {page.name for page in others} & {page.name for page in pages}:
        raise InputError(f"{path}: none of its pages has the name of an input page")
    return others
