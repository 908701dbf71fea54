"""What a MATLAB statement could change, judged from its text. Nothing is run."""

import re
from dataclasses import dataclass, field

_OPENER = r"\b(?:if|for|parfor|while|switch|try)\b"
_CLOSER = re.compile(r"end(if|for|while|switch|_try_catch)?")
_KEYWORD = re.compile(rf"{_OPENER}|\b(?:else|elseif|case|otherwise|catch|break|continue|return)\b")
_WITHOUT_CALLER = re.compile(r"if\s*+\(?\s*+(nargout\s*+(==\s*+0|<\s*+1)|[~!]\s*+nargout)\s*+\)?")
_NAME = re.compile(r"(?<![\w.])[A-Za-z]\w*+")
_SUBSCRIPT = re.compile(r"\([^()]*+\)|\{[^{}]*+\}")
_SETS = re.compile(r"(?<![=~!<>])=(?!=)|\+\+|--")
_REACHES_VARIABLES = {"eval", "evalc", "evalin", "assignin", "feval", "load", "run", "source"}
_REACHES_VARIABLES |= {"clear", "clearvars", "global"}
_BARE_COMMANDS = {"tic", "toc", "clc", "close", "figure", "format", "pause", "drawnow"}


@dataclass
class Blocks:
    """The conditions and loops around a statement."""

    is_skipped: list[bool] = field(default_factory=list)
    """For each, outermost first: whether it is `if nargout == 0`, which loading a case never enters."""
    may_have_returned: bool = False

    @property
    def is_dead(self) -> bool:
        return any(self.is_skipped)

    @property
    def is_certain(self) -> bool:
        """Whether the statement runs exactly once."""
        return not (self.is_skipped or self.may_have_returned)

    def closes(self, statement: str) -> bool:
        """Leave the innermost block, if this statement ends it."""
        is_end = bool(self.is_skipped and _CLOSER.fullmatch(statement))
        if is_end:
            self.is_skipped.pop()
        return is_end

    def follow(self, statement: str) -> None:
        """Enter whichever blocks this statement opens."""
        if self.is_skipped and re.match(r"else(if)?\b", statement):
            self.is_skipped[-1] = False
        if _WITHOUT_CALLER.fullmatch(statement):
            self.is_skipped.append(True)
        else:
            self.is_skipped += [False for _ in re.finditer(_OPENER, statement)]
        if not self.is_dead and re.search(r"\breturn\b", statement):
            self.may_have_returned = True


def has_keyword(statement: str) -> bool:
    return bool(_KEYWORD.match(statement))


def changed_names(statement: str, variables: set[str]) -> set[str] | None:
    """The variables that it may set. None if it may set any, as `eval`, `load` or another script can."""
    if _REACHES_VARIABLES.intersection(_NAME.findall(statement)):
        return None
    if signs := list(_SETS.finditer(statement)):
        before = statement[: signs[-1].start()] if signs[-1][0] == "=" else statement
        return set(_NAME.findall(_SUBSCRIPT.sub(" ", before)))
    bare = re.sub(r"^(else|try|otherwise)\s+", "", statement).removesuffix("()")
    is_script = _NAME.fullmatch(bare) and not has_keyword(bare) and bare not in variables | _BARE_COMMANDS
    return None if is_script else set()
