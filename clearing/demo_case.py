"""The synthetic demo market, which comes with the package."""

import shutil
from functools import partial
from pathlib import Path

from clearing.case.case import Case
from clearing.reading import read
from offersel.files.writing.publishing import check_folder, publish_folder

_ACTUALS = "actuals"


def demo() -> Case:
    """A synthetic day with every kind of resource and limit, in which one seller slips a markup past the formula."""
    return read(_folder())


def demo_actuals() -> Path:
    """The folder of the demo's synthetic actuals, for `simulate`: the wind drops, and a running unit is capped."""
    return _folder() / _ACTUALS


def write_demo(out: Path) -> None:
    """Copy the demo's CSV files, the README that describes them and the folder of actuals into the folder `out`."""
    copies = {out: _folder(), out / _ACTUALS: demo_actuals()}
    names = ("settings", *demo().tables, "README.md")
    for target in copies:
        check_folder(target, "case", names, inputs=())
    for target, source in copies.items():
        publish_folder(target, "case", partial(_copy_files, source))


def _copy_files(source: Path, target: Path) -> None:
    for path in source.iterdir():
        if path.is_file():
            shutil.copyfile(path, target / path.name)


def _folder() -> Path:
    """A wheel holds a copy of fixtures/demo (see pyproject.toml). A clone has the original."""
    package = Path(__file__).parent
    packaged = package / "demo_market"
    return packaged if packaged.is_dir() else package.parent / "fixtures" / "demo"
