import pytest
from report.samples import demanding_run

from reservoir_opt.report.write import write_outputs


@pytest.fixture(scope="session")
def demanding(tmp_path_factory):
    """A run with every optional part and hostile names, and the folder that holds its report."""
    run, folder = demanding_run(), tmp_path_factory.mktemp("report")
    write_outputs(run, folder)
    return run, folder
