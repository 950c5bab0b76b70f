import shutil

from hagaha import add_to_index
from hagaha.service.app import create_app
from hagaha.service.config import Config
from hagaha.service.jobs.worker import Worker
from tests.index.test_adding import NEW
from tests.index.test_shards import written
from tests.service.site import Site


def test_a_running_service_sees_added_texts(example_index, tmp_path):
    path = shutil.copytree(example_index, tmp_path / "index")
    app = create_app(Config(data=tmp_path / "data", index=path))
    reader, worker = Site(app).reader, Worker(app.state.database)

    def seen():
        found = reader.post("/api/identify", json={"text": NEW}).json()
        return "market 1" in [one["ref"] for one in found], "market" in worker._index().titles

    assert seen() == (False, False)
    add_to_index([written(tmp_path / "new", market=NEW)], path)
    assert seen() == (True, True)
    worker.close()
