"""The half of an upload that receives. The half that sends is tested in a browser."""

import base64
import json

import pytest

from hawkeskit.course._upload import Upload


def send(upload, data, offset, size, name="<b>a</b>"):
    data = data and base64.b64encode(data).decode()
    upload.inbox.value = json.dumps({"name": name, "size": size, "offset": offset, "data": data})
    return upload.inbox.value


def test_parts_are_joined_and_an_abandoned_file_leaves_nothing():
    taken = []
    upload = Upload(lambda *both: taken.append(both))
    assert send(upload, b"old", 0, 9) == "more" and "&lt;b&gt;" in upload.status.value
    assert send(upload, b"12", 0, 3, "new") == "more"
    assert send(upload, b"3", 2, 3, "new") == "stop"
    assert taken == [("new", b"123")] and not upload.status.value


@pytest.mark.parametrize(("data", "offset"), [(None, 2), (b"4", 3)])
def test_a_file_with_a_part_missing_is_not_taken(data, offset):
    upload = Upload(pytest.fail)
    send(upload, b"12", 0, 4)
    assert send(upload, data, offset, 4) == "stop" and "did not arrive" in upload.status.value
