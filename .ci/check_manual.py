"""Check the built manual in a folder: what Sphinx does not warn of, but a reader would miss."""

import re
import sys
from html.parser import HTMLParser
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pepv_hc as pv


class Page(HTMLParser):
    """The anchors of a page, the files that it loads or links to, and what is wrong with it."""

    def __init__(self, path):
        super().__init__()
        self.anchors, self.targets, self.faults = {""}, [], []
        text = path.read_text("utf-8")
        self.feed(text)
        # latex2mathml passes on a command that it does not know.
        self.faults += re.findall(r"<m[io]\b[^>]*>(\\\w+)", text)

    def handle_starttag(self, tag, attributes):
        attributes = dict(attributes)
        self.anchors.add(attributes.get("id"))
        target = urlsplit(attributes.get("src") or attributes.get("href") or "")
        if not target.netloc:
            self.targets.append(target)
        elif tag != "a":
            self.faults.append(f"loads {target.geturl()}")


def faults(folder):
    pages = {path: Page(path) for path in folder.glob("*.html")}
    for path, page in pages.items():
        yield from (f"{path.name}: {fault}" for fault in page.faults)
        for target in page.targets:
            file = folder / unquote(target.path) if target.path else path
            anchor = unquote(target.fragment)
            if not file.exists() or (file in pages and anchor not in pages[file].anchors):
                yield f"{path.name}: nothing is at {target.geturl()}"
    for path in folder.rglob("*.css"):
        if re.search(r"(url\(|@import)\W*(https?:)?//", path.read_text("utf-8")):
            yield f"{path.name} loads from the network"
    for module in (pv, pv.gallery):
        for name in set(module.__all__) - {"gallery"}:
            if f"{module.__name__}.{name}" not in pages[folder / "reference.html"].anchors:
                yield f"the reference lacks {name}"


if __name__ == "__main__":
    sys.exit("\n".join(faults(Path(sys.argv[1]))) or None)
