import edsim
from edsim.cli import options


def run(folder: options.Folder, json: options.Json = False) -> None:
    """Write a study's report again."""
    from edsim.cli.results import show_study

    study = edsim.open_study(folder)
    study.write_report()
    show_study(study, as_json=json)
