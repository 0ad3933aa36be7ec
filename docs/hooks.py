"""Lists every search's page in the manual's menu."""

from pathlib import Path
from typing import Any


def on_config(config: Any) -> None:
    pages = sorted(Path(config.docs_dir).glob("searches/*.md"))
    (menu,) = (section["Searches"] for section in config.nav if "Searches" in section)
    menu[:0] = [f"searches/{page.name}" for page in pages]
