"""Which columns make up an amount, a loss or a count, where several could."""

import re
from dataclasses import dataclass, field

from exactrisk.errors import InputError
from exactrisk.io.formats import EVENT, is_named
from exactrisk.io.headings import wording
from exactrisk.io.layout import Layout
from exactrisk.io.number_format import looks_numeric

_COMPLEMENT = re.compile(r"\(?1 ?[-−] ?(.+)")
_NUMBER_OF = r"(total)?(number|no|num|nr|nb|nbr|n|count)(of)?"
_INSURED = r"(insured|covered)?(lives|policies|members|insureds)(insured|assured|covered|inforce)?"
_OTHER_RISKS = r"insured|persons|people|heads|contracts|certificates|risks|loans|obligors|borrowers"
_COUNT_OF_POLICIES = (
    rf"({_NUMBER_OF})?{_INSURED}|{_NUMBER_OF}({_OTHER_RISKS})"
    rf"|({_INSURED}|{_OTHER_RISKS}|life|policy|pol|member|head|contract|risk|loan|obligor)(count|cnt)"
)


@dataclass
class Product:
    """Of a column among the `complements`, the factor is 1 less its number."""

    columns: list[int]
    complements: list[int] = field(default_factory=list)


def _named_product(layout: Layout, option: str) -> Product:
    found = Product([])
    if not (names := layout.split(layout.names[option])):
        raise InputError(f"the list of columns for the {option} is empty")
    for name in names:
        try:
            found.columns.append(layout.sheet.named(name))
        except InputError:
            if not (complement := _COMPLEMENT.fullmatch(name)):
                raise
            found.complements.append(layout.sheet.named(complement[1]))
            found.columns.append(found.complements[-1])
    return found


def _with_loss_share(layout: Layout, column: int) -> Product:
    """A credit exposure loses only its LGD, or what is not recovered."""
    if not is_named(layout.sheet.header[column], "ead|exposure"):
        return Product([column])
    if (share := layout.usual("lgd")) is not None:
        return Product([column, share])
    recovery = layout.usual("recovery")
    # A recovery may also be a sum of money.
    if recovery is not None and (
        layout.may_hold_shares(recovery) or wording(layout.sheet.header[recovery]).shares
    ):
        return Product([column, recovery], [recovery])
    return Product([column])


def product(layout: Layout, option: str, *roles: str, keyword: str | None = None) -> Product:
    if option in layout.names:
        return _named_product(layout, option)
    return _with_loss_share(layout, layout.find(option, *roles, keyword=keyword))


def policy_amount(layout: Layout) -> Product:
    """What an event costs is its loss, and not the exposure beside it."""
    if "amount" not in layout.names and layout.like("exposure|suminsured") and not layout.has("lgd"):
        losses = layout.like("meanloss|eventloss|loss|lossamount" if layout.like(EVENT) else "eventloss")
        if losses:
            return Product([layout.sheet.single(losses, "the amount")])
    return product(layout, "amount", "amount", "loss")


def loss(layout: Layout, keyword: str | None = None) -> Product:
    """Beside a column that can only be of money, "Claims" is a count."""
    if "loss" not in layout.names and layout.like("claims?"):
        if (found := layout.usual("loss", without=("claim", "claims"))) is not None:
            return Product([found])
        if amounts := layout.like("claimamount") or layout.like("amount"):
            return Product([layout.sheet.single(amounts, "the loss")])
    return product(layout, "loss", "loss", "amount", keyword=keyword)


def count(layout: Layout, is_of_policies: bool) -> list[int]:
    """One column or none."""
    if "count" in layout.names:
        return [layout.sheet.named(layout.names["count"])]
    if (found := layout.usual("count")) is not None:
        return [found]
    # "Insured" and "Members" may also head names.
    like = [i for i in layout.like(_COUNT_OF_POLICIES) if any(map(looks_numeric, layout.sample(i)))]
    return like if is_of_policies and len(like) == 1 else []
