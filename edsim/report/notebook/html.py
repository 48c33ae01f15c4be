"""A result as a piece of HTML for Jupyter."""

from base64 import b64encode

from jinja2 import Environment, PackageLoader, StrictUndefined

from edsim.report.figures.canvas import picture
from edsim.report.notebook.contents import contents_of

_TEMPLATES = Environment(
    loader=PackageLoader("edsim.report"), autoescape=True, undefined=StrictUndefined
)


def as_html(result: object) -> str:
    contents = contents_of(result)
    image = b64encode(picture(contents.panels)).decode() if contents.panels else None
    return _TEMPLATES.get_template("notebook.html").render(contents=contents, image=image)
