import edsim
from edsim.cli import options


@options.shared("json")
def run(folder: options.Folder, *, json: bool) -> None:
    """Write a study's report again."""
    from edsim.cli.results import show_study

    study = edsim.open_study(folder)
    study.write_report()
    show_study(study, as_json=json)
