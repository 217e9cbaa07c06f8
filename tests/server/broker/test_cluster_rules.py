"""Enrolment for several servers, and for the nodes of a cluster."""

import json

import pytest

from nextcheck.mqtt import BrokerAccess, try_nodes
from nextcheck.settings import validate
from nextcheck_server.broker.register import load_register
from tests.support.cluster import Nodes
from tests.support.commands import answer, refusal
from tests.support.plants import write_plant
from tests.support.processes import wait_for

NODES = ["mqtts://a.plant:8883", "mqtts://b.plant:8884", "mqtts://c.plant:8883"]


def plant(folder, site, gateways=None, urls=NODES):
    owned = f"gateways = {json.dumps(gateways)}" if gateways else ""
    text = f'[server]\nsite = "{site}"\n{owned}\n[broker]\nurl = {json.dumps(urls)}\nenrolment = "../enrolment"'
    return write_plant(folder / site, text)


def test_a_gateway_is_given_every_node_under_the_names_by_which_it_reaches_them(tmp_path):
    path = plant(tmp_path, "north")
    assert answer("enrol", path, "gw1")["broker"]["url"] == NODES
    urls = answer("enrol", path, "gw2", "--host", "a.field, b.field")["broker"]["url"]
    assert urls == ["mqtts://a.field:8883", "mqtts://b.field:8884"]
    assert load_register(tmp_path / "enrolment").hosts == ["a.plant", "b.plant", "c.plant", "a.field", "b.field"]


@pytest.mark.parametrize(("first", "second"), [(None, ["gw2"]), (["gw1"], None), (["gw1", "gw2"], ["gw2"])])
def test_two_servers_cannot_be_enrolled_for_one_gateway(tmp_path, first, second):
    answer("enrol", plant(tmp_path, "north", first), "--server")
    assert "server.north is enrolled for" in refusal("enrol", plant(tmp_path, "south", second), "--server")
    assert list(load_register(tmp_path / "enrolment").members) == ["server.north"]


def test_a_gateway_moves_to_another_server_only_when_the_first_has_given_it_up(tmp_path):
    north = plant(tmp_path, "north", ["gw1", "gw2"])
    for path, name in [(north, "--server"), (north, "gw2"), (plant(tmp_path, "south", ["gw3"]), "--server")]:
        answer("enrol", path, name)
    south = plant(tmp_path, "south", ["gw2", "gw3"])
    assert "cannot share a gateway" in refusal("enrol", south, "gw2", "--renew")
    answer("enrol", south, "gw2", "--revoke")
    assert load_register(tmp_path / "enrolment").members["server.south"].gateways == ("gw3",)
    answer("enrol", plant(tmp_path, "north", ["gw1"]), "--server", "--renew")
    answer("enrol", south, "gw2")
    assert load_register(tmp_path / "enrolment").members["server.south"].gateways == ("gw2", "gw3")


def test_a_running_cluster_stays_shut_when_its_last_member_is_revoked(tmp_path):
    nodes = Nodes(tmp_path)
    path = plant(tmp_path, "north", urls=nodes.urls)
    access = validate(BrokerAccess, answer("enrol", path, "gw1")["broker"], path)
    with nodes:
        answer("enrol", path, "gw1", "--revoke")
        nodes.take_enrolments()
        wait_for(lambda: all("Reloaded server configuration" in node.output for node in nodes.children), "the reload")
        assert all("refused the log-in" in str(problem) for problem in try_nodes(access, "gw1", [], 30).values())
