"""The zip archive around an xlsx or xlsb workbook."""

import io
import posixpath
from xml.etree import ElementTree
from zipfile import ZipFile


def elements(xml: bytes, tag: str) -> list[ElementTree.Element]:
    return ElementTree.fromstring(xml).findall(f".//{{*}}{tag}")


class Package:
    def __init__(self, archive: ZipFile) -> None:
        self.archive = archive
        self._names = {name.replace("\\", "/").lower(): name for name in archive.namelist()}

    def read(self, part: str, most: int = -1) -> bytes:
        """Nothing, if there is no such part."""
        if part.lower() not in self._names:
            return b""
        with self.archive.open(self._names[part.lower()]) as content:
            return content.read(most)

    def targets(self, part: str) -> dict[str, str]:
        """The parts that one refers to, by the ids that it uses for them."""
        folder, name = posixpath.split(part)
        links = elements(self.read(posixpath.join(folder, "_rels", f"{name}.rels")), "Relationship")
        paths = {link.get("Id", ""): posixpath.join(folder, link.get("Target", "")) for link in links}
        return {key: posixpath.normpath(path).lstrip("/") for key, path in paths.items()}

    def main_part(self) -> str:
        usual: list[str] = [part for part in ("xl/workbook.xml", "xl/workbook.bin") if part in self._names]
        return (usual or [part for part in self.targets("").values() if "workbook" in part.lower()])[0]

    def with_only(self, sheet: str, content: bytes) -> bytes:
        """A workbook with new content for one sheet, and without the other sheets' parts."""
        packed = io.BytesIO()
        with ZipFile(packed, "w") as archive:
            for part, name in self._names.items():
                if part == sheet.lower():
                    archive.writestr(name, content)
                elif any(
                    word in part for word in ("workbook.", "styles", "strings", "_rels/.", "content_types")
                ):
                    archive.writestr(name, self.read(part))
        return packed.getvalue()
