"""`stockstan simulate`."""

from stockstan.cli import options
from stockstan.cli.options import ConfigArgument, OutOption, SeedOption, SetOption
from stockstan.cli.output import say, show_messages


def simulate(
    config: ConfigArgument,
    out: OutOption = None,
    settings: SetOption = None,
    seed: SeedOption = None,
) -> None:
    """Write a simulated stock's data and truth, from a YDDM or MDDM config."""
    from stockstan.models.delay.simulate import simulate
    from stockstan.models.delay.simulated_files import write_simulated
    from stockstan.storage import write_json

    stock = options.Fitting(settings, seed=seed).read(config)
    simulated = simulate(stock, stock.config.sampler.seed)
    truth = {"simulated": True, "seed": stock.config.sampler.seed, **simulated.parameters}
    own_folder = config.with_name(f"{config.stem}_simulated.yaml")  # apart from the config's fit
    with options.out_folder(out, own_folder) as folder, folder.writing("simulate") as staging:
        write_simulated(simulated, staging)
        write_json(truth, staging / "truth.json")
    show_messages([*stock.notes, *simulated.notes])
    say(f"Simulated data and their truth are in {folder.path}")
    say(f"To fit them: stockstan fit {folder.path / 'config.yaml'}")
