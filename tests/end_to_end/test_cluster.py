"""Two servers on one broker, and a broker of three nodes."""

from nextcheck_server.app import running
from nextcheck_server.plant.settings import load_plant
from tests.support.agents import agent_running, agent_settings, csv_table, write_log
from tests.support.cluster import run_cluster
from tests.support.plants import query, write_plant
from tests.support.processes import wait_for


def test_readings_flow_without_a_killed_node_and_each_is_stored_once_by_its_own_server(tmp_path):
    count, pauses_s = run_cluster(tmp_path, kills=1, seed=1, agents=2)
    assert len(pauses_s) == 1
    assert count.written > count.lost == count.surplus == 0


def test_two_servers_that_take_the_same_gateway_are_both_told(tmp_path, broker):
    text = f'[broker]\nurl = "mqtt://127.0.0.1:{broker.port}"'
    north, south = (load_plant(write_plant(tmp_path / name, text)) for name in ("north", "south"))
    log = tmp_path / "log.csv"
    lines = iter(write_log(log, 2000).read_text().splitlines(keepends=True))
    log.write_text(next(lines))

    def is_told(plant):
        with log.open("a") as file:
            file.write(next(lines))
        return query(plant.server.database, "SELECT 1 FROM gateways WHERE status LIKE '%two servers acknowledge%'")

    with running(north), running(south), agent_running(agent_settings(tmp_path, broker.port, csv_table(log))):
        wait_for(lambda: is_told(north) and is_told(south), "both servers to be told")
