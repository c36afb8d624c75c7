import pytest
from case.field_files import FieldFiles, contents


@pytest.fixture
def field(tmp_path):
    return FieldFiles(tmp_path)


@pytest.fixture
def clean(field):
    """What the field's clean files give."""
    return contents(field.load())
