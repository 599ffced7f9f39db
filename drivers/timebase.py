"""The 10 MHz of a generator or an analyzer."""

from drivers.errors import Unlocked
from drivers.scpi import Driver, Setting

QUESTIONABLE_FREQUENCY = 0b100000
"""The bit of SCPI's questionable status that a lost lock sets."""


def choose(driver: Driver, header: str) -> None:
    """Select what the bench file names. If it names none, the instrument's choice stands."""
    if timebase := driver.cabling.timebase:
        driver.apply(Setting.plain(header, timebase[:3].upper()))


def is_internal(driver: Driver, header: str) -> bool | None:
    return {"INT": True, "EXT": False}.get((driver.look(f"{header}?") or "")[:3].upper())


def require_lock(driver: Driver) -> None:
    status = driver.look("STAT:QUES:COND?")
    if status and int(driver.number(status)) & QUESTIONABLE_FREQUENCY:
        raise unlocked(driver)


def unlocked(driver: Driver) -> Unlocked:
    return Unlocked(
        driver.name,
        "it is not locked to its 10 MHz. Check that cable, and "
        f"instruments.{driver.name}.timebase in the bench file",
    )
