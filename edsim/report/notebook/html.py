"""A result as a piece of HTML for Jupyter."""

from base64 import b64encode

from edsim.report.environment import templates
from edsim.report.figures.canvas import picture
from edsim.report.notebook.contents import Contents


def as_html(contents: Contents) -> str:
    image = b64encode(picture(contents.panels)).decode() if contents.panels else None
    return templates().get_template("notebook.html").render(contents=contents, image=image)
