"""What MkDocs needs to build a site from pages that are also read in the repository."""

import html
import re
from pathlib import Path

from latex2mathml.converter import convert
from mkdocs.structure.files import File

EXAMPLES = Path(__file__).parents[1] / "examples"
FORMULA = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)


def on_files(files, config):
    for path in filter(Path.is_file, sorted(EXAMPLES.rglob("*.*"))):
        # As text, so that a browser shows them, and no rule on source files leaves them out.
        files.append(
            File.generated(
                config, f"examples/{path.relative_to(EXAMPLES).as_posix()}.txt", abs_src_path=str(path)
            )
        )
    return files


def on_page_markdown(markdown, **_):
    return re.sub(r"\.\./(examples/[^)]+)\)", r"\1.txt)", markdown)


def on_page_content(page_html, **_):
    """Browsers draw MathML themselves, so formulas need no script and no network."""

    def as_mathml(found):
        display = "block" if found[1] == "div" else "inline"
        return (
            f'<{found[1]} class="arithmatex">{convert(html.unescape(found[2]), display=display)}</{found[1]}>'
        )

    return FORMULA.sub(as_mathml, page_html)
