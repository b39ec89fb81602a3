"""A run directory in S3, served by moto on loopback."""

import logging
from urllib.parse import parse_qs

import pandas as pd
import pytest
from moto.moto_api._internal.models import moto_api_backend
from moto.server import ThreadedMotoServer
from pyarrow import fs

import lcsim
from lcsim.api.run import status
from lcsim.campaign.store.lease import Lease
from lcsim.campaign.store.store import Store
from lcsim.errors import InputError, InputWarning
from tests.campaign.bench import table


@pytest.fixture
def server():
    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    made = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    made.start()
    yield made
    made.stop()
    moto_api_backend.reset()  # its buckets belong to the process


@pytest.fixture
def uri(monkeypatch, server):
    """With a region and keys given and the metadata service disabled, the client asks nobody else."""
    for name, value in {
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_ACCESS_KEY_ID": "test",
        "AWS_SECRET_ACCESS_KEY": "test",
        "NO_PROXY": "127.0.0.1",
    }.items():
        monkeypatch.setenv(name, value)
    options = f"scheme=http&region=us-east-1&endpoint_override=127.0.0.1:{server.get_host_and_port()[1]}"
    store, bucket = fs.FileSystem.from_uri(f"s3://test:hunter2@results?{options}&allow_bucket_creation=true")
    store.create_dir(bucket)
    return f"s3://test:hunter2@results/runs/first?{options}"


def test_a_run_in_s3_resumes_repairs_retries_and_reports(bench, uri):
    store = Store(uri)
    bench.run(10, out=uri, fail=[3])
    assert len(bench.run(15, out=uri, retry_errors=True)) == 12
    store.folder.write(f"trials/{store.files('trials')[0]}", b"PAR1 and no more")
    with pytest.warns(InputWarning, match="damaged"):
        bench.run(out=uri)

    reference = bench.reference()
    for name in ("trials", "solutions"):
        rows = pd.read_parquet(store.folder.path(name), filesystem=store.folder.filesystem)
        expected = table(reference, name)
        rows = rows[expected.columns].sort_values(["trial_id", *rows.columns.intersection(["rank"])])
        pd.testing.assert_frame_equal(rows.reset_index(drop=True), expected)
    assert status(uri).attrs["state"] == "finished"
    assert lcsim.summary(uri)["trials"].tolist() == [20, 20]
    assert store.campaign().files == bench.campaign().files
    assert store.write_file("report.html", b"<p>").startswith("s3://test:***@results/runs/first/report.html?")

    with Lease(store.folder), pytest.raises(InputError, match="in use"):
        bench.run(out=uri)
    with pytest.raises(InputError, match="another campaign") as refusal:
        bench.run(overrides={"seed": 1}, out=uri)
    assert "hunter2" not in str(refusal.value)


def test_a_missing_bucket_is_bad_input(bench, uri):
    with pytest.raises(InputError, match="bucket"):
        bench.run(out=uri.replace("@results", "@absent"))


def test_a_user_with_rights_only_under_the_prefix(bench, server, uri):
    serve, denied = server._server.app, []

    def with_policy(request, respond):
        key = request["PATH_INFO"].removeprefix("/results").lstrip("/")
        if not (key or parse_qs(request["QUERY_STRING"]).get("prefix", [""])[0]).startswith("runs/first/"):
            denied.append((request["REQUEST_METHOD"], key))
            respond("403 Forbidden", [])
            return [b"<Error><Code>AccessDenied</Code></Error>"]
        return serve(request, respond)

    server._server.app = with_policy
    bench.run(5, out=uri, fail=[3])
    assert len(bench.run(5, out=uri, retry_errors=True)) == 2
    assert status(uri).attrs["state"] == "finished"
    assert not denied
