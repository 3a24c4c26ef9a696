"""Read a formula as data: formulaic runs terms as Python, so each is checked first.

Formulaic never sees a user's own words. Each column and each quoted text is replaced by a
*token* such as ``_w3_``, so that a column may have any name.
"""

from __future__ import annotations

import ast
import keyword
import re
from collections.abc import Collection
from types import SimpleNamespace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..errors import DataError
from .arithmetic import refuse_arithmetic
from .temperature import arrhenius, as_scale, scale_in_name

if TYPE_CHECKING:
    from formulaic.parser.types import Factor

#: The most characters in a formula.
MAX_LENGTH = 1000


def power(stress: ArrayLike) -> np.ndarray:
    """``-log(stress)``, whose coefficient is the exponent of the inverse power law."""
    return -np.log(stress)


_MATHS = {name: getattr(np, name) for name in ("log", "log10", "log2", "exp", "sqrt")}
# Eyring's law is Arrhenius' with life also divided by T; the design adds that part as an offset.
_CONTEXT = {"arrhenius": arrhenius, "eyring": arrhenius, "power": power, **_MATHS}
_FUNCTIONS = {*_CONTEXT, "C", "I", "contr.treatment", *(f"np.{name}" for name in _MATHS)}
_OPERATORS = (ast.Add, ast.Sub, ast.Mult, ast.Div, ast.Pow)
_WORD = re.compile(
    r"""`(?P<quoted>[^`]*)`|(?P<text>'[^']*'|"[^"]*")|%in%"""
    r"|(?<![\w.])(?!(?:True|False|None)\b)(?P<bare>[^\W\d][\w.]*+)(?!\s*[(=])"
)


class FirstRules(str):
    """The text of a formula that is to be read as in the first release, for a fit that it saved.

    Temperatures are then in Celsius, a column is labels in every term if it is in one, and no
    term is refused or renamed for being easy to mistake.
    """


class Use(NamedTuple):
    """One way in which a formula reads a column.

    The role is "bare" for the name alone, "label" inside ``C()``, and "number" in a calculation.
    """

    column: str
    role: str


class Temperature(NamedTuple):
    """The argument of an Arrhenius or Eyring term, and its scale if anything states one."""

    written: str
    code: str
    scale: str | None
    #: Whether ``unit=`` gave the scale, and not the column's name.
    explicit: bool


def written(column: str) -> str:
    """A column's name as a function in a formula takes it."""
    return column if column.isidentifier() and not keyword.iskeyword(column) else f"`{column}`"


def check_text(formula: object) -> None:
    if not isinstance(formula, str):
        raise DataError(f'formula must be text such as "arrhenius(celsius)"; got {formula!r}.')


class Formula:
    """A checked formula. `labels` names the columns that are not numbers.

    Attributes
    ----------
    spec : the formula for formulaic, which reads a variable for each key of `uses`.
    context : the functions and texts that `spec` reads.
    terms : the uses in each term.
    temperatures : the arguments of its Arrhenius and Eyring terms.
    """

    def __init__(self, text: str, labels: Collection[str] = ()) -> None:
        import formulaic
        from formulaic.parser.types import Term

        check_text(text)
        self.first_rules = isinstance(text, FirstRules)
        self.uses: dict[str, Use] = {}
        self.temperatures: list[Temperature] = []
        self._columns: dict[str, str] = {}
        self._texts: dict[str, str] = {}
        self._names: dict[str, str] = {}
        source = _WORD.sub(self._token, text)
        _check_form(text, source)
        try:
            if not self.first_rules:
                tokens = [token for token, name in self._columns.items() if name in labels]
                refuse_arithmetic(source, tokens, self._restored)
            parsed: Collection[Term] = formulaic.Formula(source)
        except DataError:
            raise
        except Exception as error:
            reason = re.sub(r"\x1b\[[\d;]*m", "", str(error)).partition("\n")[0].rstrip(".")
            raise DataError(
                f"The formula {text!r} cannot be read: {self._restored(reason)}. Put arithmetic "
                "inside I(...), and backticks round a name with spaces or signs."
            ) from None
        if "1" not in map(str, parsed):
            raise DataError(
                f"The formula {text!r} drops the intercept. Remove its '0' or '-1', or put "
                "arithmetic inside I(...)."
            )
        terms = [Term([self._factor(factor) for factor in term.factors]) for term in parsed]
        self.spec = formulaic.Formula(terms)
        self.terms = [
            [self.uses[x] for x in re.findall(r"_v\d+_", str(term))]
            for term in terms
            if str(term) != "1"
        ]
        if not any(self.terms):
            raise DataError(f"The formula {text!r} has no covariate. Leave formula out instead.")

    @property
    def context(self) -> dict[str, object]:
        return {**_CONTEXT, "np": SimpleNamespace(**_MATHS), **self._texts}

    def in_own_words(self, text: str) -> str:
        """A column's name or a message from formulaic, with each factor as the user wrote it."""
        factors = "|".join(map(re.escape, sorted(self._names, key=len, reverse=True)))
        return re.sub(factors, lambda match: self._names[match[0]], text)

    def _token(self, match: re.Match[str]) -> str:
        if match.lastgroup is None:
            return match[0]
        is_text = match.lastgroup == "text"
        table = self._texts if is_text else self._columns
        word = match[0][1:-1] if is_text else match[match.lastgroup]
        fresh = f"_w{len(self._texts) + len(self._columns)}_"
        token = next((token for token, known in table.items() if known == word), fresh)
        table[token] = word
        return f"`{token}`" if match.lastgroup == "quoted" else token

    def _restored(self, source: str) -> str:
        words = {token: written(name) for token, name in self._columns.items()}
        words |= {f"`{token}`": f"`{name}`" for token, name in self._columns.items()}
        words |= {token: repr(text) for token, text in self._texts.items()}
        return re.sub(r"`_w\d+_`|_w\d+_", lambda match: words.get(match[0], match[0]), source)

    def _variable(self, token: str, role: str) -> str:
        use = Use(self._columns.get(token, token), role)
        name = next((x for x, known in self.uses.items() if known == use), f"_v{len(self.uses)}_")
        self.uses[name] = use
        return name

    def _factor(self, factor: Factor) -> Factor:
        """The same factor, checked, and reading a variable for each use of a column."""
        from formulaic.parser.types import Factor

        if factor.eval_method.value == "literal":
            return factor
        if factor.expr in self._texts:
            column = self._texts[factor.expr]
            raise DataError(f"A formula takes a column in backticks, not quotes: `{column}`.")
        if factor.eval_method.value == "lookup" or factor.expr in self._columns:
            code = self._variable(factor.expr, "bare")
            name = self.uses[code].column
            # Only the fixed part of an Eyring term may have a name with this ending.
            mistakable = name.endswith(" offset") and not self.first_rules
            self._names[code] = written(name) if mistakable else name
            return Factor(code, eval_method="lookup")
        try:
            node = ast.parse(re.sub(r"`(_w\d+_)`", r"\1", factor.expr), mode="eval").body
            wrapped = isinstance(node, ast.Call) and ast.unparse(node.func) == "C"
            code = self._code(node, "label" if wrapped else "number")
        except DataError:
            raise
        except (SyntaxError, ValueError, RecursionError):
            allowed = ", ".join(sorted(f for f in _FUNCTIONS if "." not in f))
            raise DataError(
                f"The term {self._restored(factor.expr)!r} is not allowed in a formula. Use "
                f"columns, numbers, the signs + - * / ** and the functions {allowed}; "
                "compute anything else as a new column. Put backticks round an unusual name."
            ) from None
        self._names[code] = self._restored(factor.expr)
        return Factor(code, eval_method="python")

    def _code(self, node: ast.expr, role: str) -> str:
        """An expression as it is run; SyntaxError if it could do more than calculate."""
        match node:
            case ast.Name(token) if token not in self._texts:
                return self._variable(token, role)
            case ast.Constant(int() | float()):
                return ast.unparse(node)
            case ast.UnaryOp(ast.USub() | ast.UAdd() as sign, operand):
                return f"({ast.unparse(ast.UnaryOp(sign, ast.Name(self._code(operand, role))))})"
            case ast.BinOp(left, sign, right) if isinstance(sign, _OPERATORS):
                first, second = (ast.Name(self._code(x, role)) for x in (left, right))
                if "_v" in first.id + second.id or not isinstance(sign, ast.Pow):
                    return f"({ast.unparse(ast.BinOp(first, sign, second))})"
            case ast.Call(function, arguments, keywords) if ast.unparse(function) in _FUNCTIONS:
                name, values = ast.unparse(function), [*arguments, *(x.value for x in keywords)]
                if name == "contr.treatment":
                    if all(
                        isinstance(x, ast.Constant) or self._text(x) is not None for x in values
                    ):
                        return ast.unparse(node)
                elif name in ("arrhenius", "eyring") and arguments and len(values) <= 2:
                    if all(x.arg == "unit" for x in keywords):
                        return f"{name}({self._temperature(role, *values)})"
                elif not keywords and (len(arguments) == 1 or name == "C"):
                    return f"{name}({', '.join(self._code(x, role) for x in arguments)})"
        raise SyntaxError

    def _text(self, node: ast.expr) -> str | None:
        return self._texts.get(node.id) if isinstance(node, ast.Name) else None

    def _temperature(self, role: str, value: ast.expr, unit: ast.expr | None = None) -> str:
        """The arguments of an Arrhenius term, with the scale settled."""
        code, source = self._code(value, role), ast.unparse(value)
        columns = [name for token, name in self._columns.items() if token in source]
        stated = set(map(scale_in_name, columns)) - {None}
        scale = None
        if unit is not None:
            scale = as_scale(self._text(unit) or self._restored(ast.unparse(unit)))
        elif isinstance(value, ast.Name):
            scale = next(iter(stated), None)
        elif stated - {"C"} and not self.first_rules and not re.search(r"- \(?(273|32)\b", source):
            raise DataError(
                f"It is unclear on which scale {self._restored(source)} is. Say so with "
                'unit="C", unit="K" or unit="F" as a second argument.'
            )
        self.temperatures.append(Temperature(self._restored(source), code, scale, unit is not None))
        return code if self.first_rules or scale is None else f"{code}, {scale!r}"


def _check_form(text: str, source: str) -> None:
    if "~" in source or "|" in source:
        raise DataError(f"The formula {text!r} should list only covariates, with no '~' or '|'.")
    # Expanding products is exponential in their number, so bound it before the parser starts.
    powers = re.findall(r"(?:\*\*|\^)\s*(\S?[\d.]*)", source)
    factors = np.prod([float(p) if re.fullmatch(r"\d+(\.\d*)?", p) else 99 for p in powers])
    grouped = re.search(r"\)\s*(\*\*|\^)", source) is not None
    size = (source.count("+") + 1.0) ** min(factors if grouped else 1, 99)
    if len(text) > MAX_LENGTH or len(re.findall(r"(?<!\*)\*(?!\*)", source)) > 7 or size > 1e4:
        raise DataError(
            "The formula is too long or expands to too many terms. Simplify it, and put "
            "arithmetic inside I(...)."
        )
