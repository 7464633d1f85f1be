"""Asks the reader's questions at a terminal."""

from __future__ import annotations

import sys
from collections.abc import Callable
from dataclasses import replace

import click

from milp_sched.api.inputs import Source
from milp_sched.api.inspecting import inspect_source
from milp_sched.errors import Answer, InputError, Question


def is_terminal() -> bool:
    return sys.stdin.isatty() and sys.stderr.isatty()


def run_with_answers(
    command: Callable[[Source], None], source: Source, may_ask: bool, save_to: str | None
) -> None:
    """Run a command, and begin it again with each answer. Commands read their files before all else.

    An answer may settle later questions, so they are asked one by one. Where nobody can be asked, the error
    with all of them is raised. If `save_to` is a path, the mapping is kept there.
    """
    answers: list[Answer] = []
    while True:
        if save_to:
            inspect_source(source).save_mapping(save_to)
        try:
            command(source)
            break
        except InputError as error:
            if not (error.questions and may_ask and is_terminal()):
                raise
            answers.append(_ask(error.questions[0], source))
            source = replace(source, arguments=answers[-1].added_to(source.arguments))
    if answers:
        kept = [answer for answer in answers if not save_to or "start" in answer.keywords]
        options = [f"--mapping {save_to}"] if save_to else []
        options += [answer.spell(as_options=True) for answer in kept]
        more = "" if save_to else "\n--save-mapping MAP.json keeps such answers."
        click.echo(f"\nTo read the file so again, give {' '.join(options)}{more}", err=True)


def _ask(question: Question, source: Source) -> Answer:
    click.echo(f"\n{question.text}", err=True)
    for number, answer in enumerate(question.answers, 1):
        click.echo(f"  {number}. {answer.label}", err=True)

    def chosen(text: str) -> Answer:
        if text.strip().isdecimal() and 1 <= int(text) <= len(question.answers):
            return question.answers[int(text) - 1]
        if not question.keyword:
            raise click.BadParameter(f"type a number from 1 to {len(question.answers)}")
        typed = Answer(text, {question.keyword: text})
        try:
            _ = replace(source, arguments=typed.added_to(source.arguments)).options
        except InputError as error:
            raise click.BadParameter(str(error)) from None
        return typed

    hint = {"start": ", or a date and time", "machines": ", or the machines' names"}.get(question.keyword, "")
    try:
        return click.prompt(f"A number{hint}", value_proc=chosen, err=True)
    except click.Abort:
        raise KeyboardInterrupt from None
