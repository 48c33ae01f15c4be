"""A result as a piece of HTML for Jupyter."""

from base64 import b64encode

from jinja2 import Environment, PackageLoader, StrictUndefined

from edsim.display.canvas import picture
from edsim.display.contents import contents_of

_TEMPLATES = Environment(
    loader=PackageLoader("edsim.display", ""), autoescape=True, undefined=StrictUndefined
)


def as_html(result: object) -> str:
    contents = contents_of(result)
    image = b64encode(picture(contents.panels)).decode() if contents.panels else None
    return _TEMPLATES.get_template("result.html").render(contents=contents, image=image)
